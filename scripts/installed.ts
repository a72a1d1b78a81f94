/**
 * Uses the package as its users do, outside the checkout: from a tarball without the optional packages, or from a
 * git URL (so, as last committed) with them. Usage: installed.ts TARBALL | --git
 */
import assert from "node:assert/strict"
import { execFileSync } from "node:child_process"
import { copyFileSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import * as Path from "node:path"
import { pathToFileURL } from "node:url"
import { gunzipSync } from "node:zlib"
import manifest from "../package.json" with { type: "json" }
import { at, filesUnder } from "./layout.js"

const source = process.argv[2]
if (source === undefined) throw new Error("Give --git, or the tarball that `npm pack` made.")

const scratch = mkdtempSync(Path.join(tmpdir(), "heapwright-"))
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }))

const run = (command: string, ...args: Array<string>): void => void execFileSync(command, args, { stdio: "inherit" })
const pinned = (name: "effect" | "@effect/schema"): string => `${name}@${manifest.devDependencies[name]}`

const enterNewApp = (name: string, ...installArguments: Array<string>): void => {
  console.log(`Installing from a ${name}`)
  mkdirSync(Path.join(scratch, name))
  process.chdir(Path.join(scratch, name))
  writeFileSync("package.json", JSON.stringify({ private: true, type: "module" }))
  run("npm", "install", "--loglevel=error", pinned("effect"), ...installArguments)
}

/** The app has no `@types/node`, and the first check reads every declaration file. */
const compileAndRun = (...programs: Array<string>): void => {
  for (const program of programs) copyFileSync(at("test/consumer", program), program)
  const tsc = (flags: string): void =>
    run(
      process.execPath,
      at("node_modules/typescript/bin/tsc"),
      "--strict",
      "--declaration",
      ...flags.split(" "),
      ...programs
    )
  tsc("--target es2022 --module node16 --moduleResolution node16")
  for (const resolution of ["bundler", "node10"]) {
    tsc(`--target es2022 --module esnext --moduleResolution ${resolution} --skipLibCheck --noEmit`)
  }
  for (const program of programs) run(process.execPath, program.replace(/\.ts$/, ".js"))
  console.log(`${programs.join(" and ")} type-check under node16, bundler and node10, and run`)
}

/** The most bytes that a trace has live at once, worked out without Heapwright. */
const peakOf = (trace: string): number => {
  const sizes = new Map<unknown, number>()
  let [live, peak] = [0, 0]
  for (const line of readFileSync(trace, "utf8").trim().split("\n")) {
    const { id, op, size } = JSON.parse(line)
    if (op === "allocate") sizes.set(id, size)
    live += op === "allocate" ? size : op === "free" ? -sizes.get(id)! : 0
    peak = Math.max(peak, live)
  }
  return peak
}

/** The JSON of a command that writes `page.html`. */
const withPage = (...args: Array<string>) => {
  rmSync("page.html", { force: true })
  const output = execFileSync("node_modules/.bin/heapwright", [...args, "--json"], { encoding: "utf8" })
  assert.match(readFileSync("page.html", "utf8"), /^<!doctype html>/i)
  return JSON.parse(output)
}

const replay = (trace: string): void => {
  const device = at("test/consumer/device.json")
  const { peakLiveBytes, peakReservedBytes } = withPage("replay", "--device", device, "--report", "page.html", trace)
  assert.equal(peakLiveBytes, peakOf(trace))
  assert.ok(peakReservedBytes >= peakLiveBytes)
  console.log(`${Path.basename(trace)}: ${peakLiveBytes} bytes live at the peak, ${peakReservedBytes} reserved`)
}

/** The peaks of a capture's bound and reserved bytes, worked out without Heapwright. */
const peaksOf = (capture: string): Array<number> => {
  const bytes = readFileSync(capture)
  const text = (capture.endsWith(".gz") ? gunzipSync(bytes) : bytes).toString()
  const records = text.startsWith("[")
    ? JSON.parse(text)
    : text
        .trim()
        .split("\n")
        .map((line) => JSON.parse(line))
  const [required, bound, reserved] = [new Map(), new Map(), new Map()]
  let peaks = [0, 0]
  for (const record of records) {
    const { args = {}, name = "" } = record.vkFunc ?? record.function ?? {}
    const { buffer, image } = args.pInfo ?? args
    const needs = args.pMemoryRequirements
    if (needs) required.set(buffer ?? image, (needs.memoryRequirements ?? needs).size)
    if (/^vkBind(Buffer|Image)Memory$/.test(name)) bound.set(buffer ?? image, required.get(buffer ?? image))
    if (/^vkDestroy(Buffer|Image)$/.test(name)) bound.delete(buffer ?? image)
    if (name === "vkAllocateMemory") reserved.set(args.pMemory, args.pAllocateInfo.allocationSize)
    if (name === "vkFreeMemory") reserved.delete(args.memory)
    peaks = [bound, reserved].map((sizes, at) =>
      Math.max(
        peaks[at]!,
        [...sizes.values()].reduce((a, b) => a + b, 0)
      )
    )
  }
  return peaks
}

const replayAndDraw = (capture: string): void => {
  const peaks = peaksOf(capture)
  assert.ok(peaks[0]! > 0, `${capture} binds nothing`)
  const replayed = withPage("replay", "--device", "rtx-3080-no-rebar", "--report", "page.html", capture)
  const drawn = withPage("report", "--output", "page.html", capture)
  assert.deepEqual([replayed.peakLiveBytes, replayed.program.peakReservedBytes], peaks)
  assert.deepEqual([drawn.peakLiveBytes, drawn.peakReservedBytes], peaks)
  console.log(`${Path.basename(capture)}: ${peaks[0]} bytes bound at the peak, ${peaks[1]} reserved by the program`)
}

/** Five frames of `vkcube`, on a display of its own. */
const captureCube = (): string => {
  const env = {
    ...process.env,
    VK_INSTANCE_LAYERS: "VK_LAYER_LUNARG_gfxreconstruct",
    GFXRECON_CAPTURE_FILE: "cube.gfxr",
    GFXRECON_CAPTURE_FILE_TIMESTAMP: "false"
  }
  execFileSync("xvfb-run", ["--auto-servernum", "vkcube", "--c", "5", "--use_staging"], {
    env,
    stdio: "pipe",
    timeout: 60_000
  })
  execFileSync("gfxrecon-convert", ["--output", "cube.json", "cube.gfxr"])
  return "cube.json"
}

const corpusFiles = (folder: string, ending: string): Array<string> => {
  const corpus = process.env.HEAPWRIGHT_CORPUS
  if (!corpus) {
    console.log(`Skipped: the ${folder} of the corpus (needs HEAPWRIGHT_CORPUS)`)
    return []
  }
  const files = filesUnder(at(corpus, folder)).filter((file) => file.endsWith(ending))
  assert.ok(files.length > 0, `${corpus} has no ${folder}`)
  return files
}

if (source === "--git") {
  enterNewApp("git-url", pinned("@effect/schema"), `git+${pathToFileURL(at()).href}`)
  compileAndRun("program.ts", "full.ts")
  replay(at("test/consumer/trace.jsonl"))
} else {
  enterNewApp("tarball", "--omit=optional", Path.resolve(source))
  for (const name of ["koffi", "@effect"]) assert.ok(!existsSync(`node_modules/${name}`), `${name} was installed`)
  compileAndRun("program.ts", "bare.ts")
  for (const trace of [at("test/consumer/trace.jsonl"), ...corpusFiles("traces", ".jsonl")]) replay(trace)
  for (const capture of [captureCube(), ...corpusFiles("captures", ".jsonl.gz")]) replayAndDraw(capture)
}
