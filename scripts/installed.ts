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

const replay = (trace: string): void => {
  rmSync("page.html", { force: true })
  const args = ["replay", "--device", at("test/consumer/device.json"), "--report", "page.html", "--json", trace]
  const output = execFileSync("node_modules/.bin/heapwright", args, { encoding: "utf8" })
  const { peakLiveBytes, peakReservedBytes } = JSON.parse(output)
  assert.equal(peakLiveBytes, peakOf(trace))
  assert.ok(peakReservedBytes >= peakLiveBytes)
  assert.match(readFileSync("page.html", "utf8"), /^<!doctype html>/i)
  console.log(`${Path.basename(trace)}: ${peakLiveBytes} bytes live at the peak, ${peakReservedBytes} reserved`)
}

const corpusTraces = (): Array<string> => {
  const corpus = process.env.HEAPWRIGHT_CORPUS
  if (!corpus) {
    console.log("Skipped: the traces of the corpus (needs HEAPWRIGHT_CORPUS)")
    return []
  }
  const traces = filesUnder(at(corpus, "traces")).filter((file) => file.endsWith(".jsonl"))
  assert.ok(traces.length > 0, `${corpus} has no traces`)
  return traces
}

if (source === "--git") {
  enterNewApp("git-url", pinned("@effect/schema"), `git+${pathToFileURL(at()).href}`)
  compileAndRun("program.ts", "full.ts")
  replay(at("test/consumer/trace.jsonl"))
} else {
  enterNewApp("tarball", "--omit=optional", Path.resolve(source))
  for (const name of ["koffi", "@effect"]) assert.ok(!existsSync(`node_modules/${name}`), `${name} was installed`)
  compileAndRun("program.ts", "bare.ts")
  for (const trace of [at("test/consumer/trace.jsonl"), ...corpusTraces()]) replay(trace)
}
