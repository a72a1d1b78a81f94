import { describe, expect, it } from "@effect/vitest"
import * as esbuild from "esbuild"
import { spawn, type SpawnOptions } from "node:child_process"
import { once } from "node:events"
import { closeSync, mkdirSync, mkdtempSync, openSync, readdirSync, readFileSync, rmSync } from "node:fs"
import { join } from "node:path"
import { text } from "node:stream/consumers"
import { fileURLToPath } from "node:url"
import { afterAll, beforeAll } from "vitest"
import { run, scratch } from "./run.js"
import { allocate, churn, dumpOf, traceOf } from "./samples.js"

const at = (path: string) => fileURLToPath(new URL(path, import.meta.url))

// One bundle starts several times faster than the source. It lies in the repository, so that it finds koffi.
mkdirSync(at("../../../.cache"), { recursive: true })
const bundleFolder = mkdtempSync(at("../../../.cache/bin-"))
const bin = join(bundleFolder, "bin.js")

beforeAll(() =>
  esbuild.build({
    entryPoints: [at("../src/bin.ts")],
    outfile: bin,
    tsconfig: at("../../../tsconfig.base.json"),
    bundle: true,
    platform: "node",
    format: "esm",
    mainFields: ["module", "main"],
    external: ["koffi"],
    define: { COMPILED_PAGE_ASSETS: '""' }
  })
)
afterAll(() => rmSync(bundleFolder, { recursive: true }))

const start = (words: Array<string>, options: SpawnOptions = {}, flags: Array<string> = []) => {
  const child = spawn(process.execPath, [...flags, bin, ...words], options)
  const ended = Promise.all([once(child, "close"), text(child.stderr!)]).then(([[code, signal], stderr]) => ({
    code,
    signal,
    stderr
  }))
  return { child, ended }
}

describe("the process", () => {
  it("lists the profiles on a machine without a driver", async () => {
    const absent = scratch().file("no-driver.json")
    const { child, ended } = start(["devices", "--json"], {
      env: { ...process.env, VK_DRIVER_FILES: absent, VK_ICD_FILENAMES: absent }
    })
    const { gpuError, gpus, profiles } = JSON.parse(await text(child.stdout!))
    expect((await ended).code).toBe(0)
    expect([profiles.length, gpus, typeof gpuError]).toEqual([28, [], "string"])
  })

  it("lists this machine's GPUs", async ({ skip }) => {
    const { gpuError, gpus } = (await run(["devices", "--json"])).json()
    skip(gpuError !== null, `needs a Vulkan driver: ${gpuError}`)
    expect((await run(["devices"])).stdout.split("This machine")[1]).toContain(gpus[0].name)
  })

  it("is quiet when its reader has gone, and names the page after the dump", async () => {
    const { file, folder } = scratch()
    const { child, ended } = start(["report", file("level.json", JSON.stringify(dumpOf(64, [])))], { cwd: folder })
    child.stdout!.destroy()
    expect(await ended).toEqual({ code: 0, signal: null, stderr: "" })
    expect(readdirSync(folder).sort()).toEqual(["level.html", "level.json"])
  })

  it("does not write the page over the file that is its standard input", async () => {
    const trace = scratch().file("trace.txt", traceOf([]))
    const stdin = openSync(trace, "r")
    const { ended } = start(["replay", "--device", "apple-m1", "--report", trace, "-"], {
      stdio: [stdin, "ignore", "pipe"]
    })
    closeSync(stdin)
    expect(await ended).toMatchObject({ code: 2, stderr: expect.stringContaining("it is an input") })
    expect(readFileSync(trace, "utf8")).toBe(traceOf([]))
  })

  it("reads a trace of many chunks from a pipe as it does from a file", async () => {
    const trace = traceOf(churn(5000, 1))
    const words = ["replay", "--device", "apple-m1", "--json"]
    const { child, ended } = start([...words, "-"])
    child.stdin!.end(trace)
    const piped = JSON.parse(await text(child.stdout!))
    expect(await ended).toEqual({ code: 0, signal: null, stderr: "" })
    expect(piped.operations).toBe(5000)
    expect(piped).toEqual((await run([...words, scratch().file("t.jsonl", trace)])).json())
  })

  it("refuses what would exhaust a small heap, where Node would abort", async () => {
    const name = "x".repeat(2 ** 16)
    const lines = Array.from({ length: 1500 }, (_, id) => allocate(id, 256, { name: name + id }))
    const trace = scratch().file("t.jsonl", traceOf(lines))
    const { ended } = start(["replay", "--device", "apple-m1", trace], {}, ["--max-old-space-size=96"])
    expect(await ended).toMatchObject({ code: 2, stderr: expect.stringContaining("limit of Node's heap, 96 MiB") })
  })

  it("ends at a bad line, though its input stays open", async () => {
    const { child, ended } = start(["replay", "--device", "apple-m1", "-"])
    child.stdin!.write(`${traceOf([])}oops\n`)
    expect(await ended).toMatchObject({ code: 2, stderr: expect.stringContaining("Line 2") })
  })

  it("ends at an interrupt while its input is open, and leaves no file", async () => {
    const { file, folder } = scratch()
    const { child, ended } = start(["replay", "--device", "apple-m1", "--report", file("page.html"), "-"])
    // More than a pipe holds, so the write ends only once the replay has begun.
    await new Promise((resolve) => child.stdin!.write(traceOf([]) + `${" ".repeat(1023)}\n`.repeat(2048), resolve))
    child.kill("SIGINT")
    expect(await ended).toEqual({ code: null, signal: "SIGINT", stderr: "" })
    expect(readdirSync(folder)).toEqual([])
  })
})
