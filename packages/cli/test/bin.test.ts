import { describe, expect, it } from "@effect/vitest"
import { spawn, type SpawnOptions } from "node:child_process"
import { once } from "node:events"
import { closeSync, openSync, readdirSync, readFileSync } from "node:fs"
import { createRequire } from "node:module"
import { text } from "node:stream/consumers"
import { fileURLToPath, pathToFileURL } from "node:url"
import { run, scratch } from "./run.js"
import { dumpOf, traceOf } from "./samples.js"

const loader = pathToFileURL(createRequire(import.meta.url).resolve("tsx")).href
const bin = fileURLToPath(new URL("../src/bin.ts", import.meta.url))

const start = (words: Array<string>, options: SpawnOptions = {}) => {
  const child = spawn(process.execPath, ["--import", loader, bin, ...words], options)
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
