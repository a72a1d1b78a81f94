import { Effect } from "effect"
import { PlainPool } from "heapwright/webgpu"
import { readFileSync } from "node:fs"
import { describe, expect } from "vitest"
import { run, scratch } from "../../cli/test/run.js"
import { KiB } from "./checks.js"
import { onDawn } from "./dawn.js"
import { usages } from "./gpuTarget.js"

describe("a pool's trace", () => {
  onDawn("null", "is replayed and drawn by the command", function* ({ open, submit }) {
    const lines: Array<string> = []
    const name = 'a "pool"\nof two lines'
    yield* Effect.gen(function* () {
      const pool = yield* open("storage", { name, trace: (line) => lines.push(line) })
      const first = yield* pool.allocate(300 * KiB, { alignment: 12 })
      yield* pool.allocate(1001, { movable: true })
      yield* pool.allocate(64 * KiB, { whole: true })
      yield* pool.free(first)
      yield* submit
      expect(yield* pool.compact).toHaveLength(1)
      yield* submit
      yield* pool.unsafeAllocate(200 * KiB)
    }).pipe(Effect.scoped)
    expect(lines.map((line) => JSON.parse(line).op ?? "header").join(" ")).toBe(
      "header allocate allocate allocate free frame frame allocate free free free"
    )

    const page = scratch().file("page.html")
    for (const more of [[], ["--report", page]]) {
      const words = ["replay", "--device", "rtx-3080-no-rebar", "--json", ...more, "-"]
      const { code, json, stderr } = yield* Effect.promise(() => run(words, lines.join("\n")))
      expect([code, stderr, json().peakLiveBytes]).toEqual([0, "", 364 * KiB + 1004])
    }
    expect(readFileSync(page, "utf8")).toMatch(/^<!doctype html>/i)
  })

  onDawn("null", "ends when its function throws, which the pool raises as it closes", function* ({ device, open }) {
    const trace = (line: string) => {
      if (line.includes("allocate")) throw new Error("The disk is full.")
    }
    const plain = PlainPool.make(device, { usage: usages.storage, trace })
    plain.allocate(4)
    expect(plain.destroy).toThrow("The disk is full.")
    expect(plain.statistics().reservedBytes).toBe(0)
    const exit = yield* Effect.exit(Effect.scoped(Effect.tap(open("storage", { trace }), (pool) => pool.allocate(4))))
    expect(String(exit.cause.defect)).toContain("The disk is full.")
  })
})
