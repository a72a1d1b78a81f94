import { describe, expect, it } from "@effect/vitest"
import { readFileSync } from "node:fs"
import { constants, gzipSync } from "node:zlib"
import * as C from "../../core/test/captures.js"
import { run, scratch } from "./run.js"
import { allocate, churn, dumpOf, frame, profile, traceOf } from "./samples.js"

const replay = ["replay", "--device", "apple-m1", "--json"]
const pieces = (bytes: Buffer, size: number) =>
  Array.from({ length: Math.ceil(bytes.length / size) }, (_, index) => bytes.subarray(index * size, (index + 1) * size))

const forms: Record<string, (text: string) => Buffer> = {
  gzip: (text) => gzipSync(text),
  "two gzip members": (text) => Buffer.concat([gzipSync(text.slice(0, 30)), gzipSync(text.slice(30))]),
  "gzip with zeros after it": (text) => Buffer.concat([gzipSync(text), Buffer.alloc(512)]),
  "gzip of PowerShell's UTF-16": (text) => gzipSync(Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le")),
  "a mark and blank lines": (text) => Buffer.from(`\ufeff\n\n${text}\n\n`)
}

describe("an input", () => {
  it.each([
    ["a trace", replay, traceOf(churn(3000, 1))],
    ["a capture", replay, C.layouts["an indented array with flags by name"]!(C.sample)],
    ["a capture's GPU", ["inspect", "--json"], C.asLines(C.sample)],
    ["a profile", ["inspect", "--json"], JSON.stringify(profile("Small"), null, 2)],
    ["a dump", ["report", "-o", "-"], JSON.stringify(dumpOf(64, [{ Offset: 0, Size: 8 }]), null, 2)]
  ])("gives the results of %s in each form that people save", async (_, words, text) => {
    const results = async (chunks: Array<Buffer>) => {
      const { code, stderr, stdout } = await run([...words, "-"], chunks)
      return [code, stderr, stdout.replace(/"peakLiveLine": \d+/, "")]
    }
    const clean = await results([Buffer.from(text)])
    expect(clean[0]).toBe(0)
    for (const [name, save] of Object.entries(forms)) {
      const bytes = save(text)
      expect(await results([...pieces(bytes.subarray(0, 9), 1), ...pieces(bytes.subarray(9), 4000)]), name).toEqual(
        clean
      )
    }
  })

  it("has its size limits applied to what is unpacked, however little is stored", async () => {
    const member = gzipSync(Buffer.alloc(2 ** 22, "x"))
    const endless = (start: string) =>
      (function* () {
        yield gzipSync(start)
        for (;;) yield member
      })()
    expect((await run(["inspect", "-"], endless(""))).stderr).toContain("larger than the limit of 64 MiB")
    expect((await run([...replay, "-"], endless(traceOf([])))).stderr).toContain(
      "Line 2 of the trace: it is longer than 16 MiB"
    )
  })

  it("is refused if its archive is damaged, and so is a report whose archive is cut off", async () => {
    const bytes = gzipSync(traceOf([frame]))
    bytes[bytes.length - 6]! ^= 1
    expect(await run([...replay, "-"], [bytes])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("gzip data is damaged")
    })
    const cut = gzipSync(JSON.stringify(profile("Small"))).subarray(0, -4)
    expect(await run(["inspect", "-"], [cut])).toMatchObject({ code: 2, stderr: expect.stringContaining("cut off") })
  })

  const whole = traceOf([allocate(1, 100), frame])
  it.each([
    ["in a string", `${whole}{"op":"allocate","id":2,"name":"}`, "in line 4"],
    ["before zeros", `${whole}{"op":"fr${"\0".repeat(5000)}`, "in line 4"],
    ["in a batch", `${whole}{"op":"batch","count":2}\n{"op":`, "in line 5"],
    ["in its archive", gzipSync(whole, { finishFlush: constants.Z_SYNC_FLUSH }), "is cut off,"],
    ["in both", gzipSync(`${whole}{"o`, { finishFlush: constants.Z_SYNC_FLUSH }), "in line 4"]
  ])("gives the results of a trace that is cut off %s, with a warning", async (_, input, place) => {
    const { file, folder } = scratch()
    const { code, json, stderr } = await run([...replay, "--report", file("page.html"), file("run.jsonl", input)])
    expect([code, json().peakLiveBytes, json().frames, json().warnings.length]).toEqual([0, 100, 1, 1])
    expect(stderr).toContain(place)
    const page = readFileSync(file("page.html"), "utf8")
    expect([page.includes(place), page.includes(folder)]).toEqual([true, false])
  })

  it("gives the results of a capture that is cut off, with a warning", async () => {
    const { code, json, stderr } = await run([...replay, "-"], C.asLines(C.sample).slice(0, -20))
    expect([code, json().peakLiveBytes, stderr]).toEqual([
      0,
      5296,
      expect.stringContaining(`cut off in line ${C.sample.length + 1}`)
    ])
  })

  it("gets one notice for each field that is nearly a known one, and none for a writer's own", async () => {
    const slips = { Usage: "gpu-only", align: 256, memory_type_bits: 1, knid: "buffer", time: 5, thread: 1, name: null }
    const trace = traceOf([allocate(1, 8, slips), allocate(2, 8, slips), { op: "frame", index: 1 }], {
      Name: "x",
      name: null
    })
    const { code, stderr } = await run([...replay, "-"], trace)
    expect([
      code,
      [...stderr.matchAll(/Line (\d) has the field "(\w+)".* mean "(\w+)"/g)].map((match) => match.slice(1).join(" "))
    ]).toEqual([
      0,
      ["1 Name name", "2 Usage usage", "2 align alignment", "2 memory_type_bits memoryTypeBits", "2 knid kind"]
    ])
  })

  it("never ends in a bug, however a trace or its archive is damaged", async () => {
    const trace = readFileSync(new URL("../../../test/formats/trace-1.jsonl", import.meta.url), "utf8")
    const device = ["--device", "swiftshader", "--report", scratch().file("page.html"), "-"]
    const codes = new Set<number>()
    for (let seed = 1; seed <= 120; seed++) {
      const damaged =
        seed % 4 === 0
          ? Buffer.from(C.mutate(gzipSync(trace).toString("latin1"), seed), "latin1")
          : Buffer.from(C.mutate(trace, seed))
      const { code, stderr } = await run(["replay", ...device], [damaged])
      expect(code, `seed ${seed}: ${stderr}`).not.toBe(3)
      codes.add(code)
    }
    expect(codes.size).toBeGreaterThan(1)
  })
})
