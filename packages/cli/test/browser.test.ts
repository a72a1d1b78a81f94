import { describe, expect, it } from "@effect/vitest"
import * as esbuild from "esbuild"
import { fileURLToPath } from "node:url"
import { openTab } from "./chromium.js"

const program = `
import { Effect, Layer } from "effect"
import { Allocator, Mapping, VirtualBlock } from "heapwright/allocator"
import { DeviceReport } from "heapwright/core"
import { DeviceSim, Profiles } from "heapwright/device-sim"

const upload = Effect.gen(function* () {
  const sim = yield* DeviceSim.DeviceSim
  const staging = yield* Allocator.allocate({ size: 4096, alignment: 256, usage: "cpu-to-gpu" })
  const view = yield* Mapping.map(staging, { access: "write" })
  yield* view.write(new Uint8Array([1, 2, 3]))
  return { sim, seen: [...(yield* sim.read({ memory: staging.memory, offset: staging.offset, size: 3 }))] }
}).pipe(Effect.scoped)

const Gpu = Allocator.layer().pipe(Layer.provideMerge(DeviceSim.layer(Profiles.maliG720)))

globalThis.outcome = Effect.runPromise(upload.pipe(Effect.provide(Gpu))).then(({ seen, sim }) => {
  const block = VirtualBlock.make({ size: 512 })
  const [first, second] = [block.allocate(200, 256), block.allocate(200, 256)]
  const offsets = [block.offset(first), block.offset(second)].sort((a, b) => a - b)
  const whenFull = block.allocate(200, 256)
  block.free(first)
  return {
    seen,
    liveBytes: Effect.runSync(sim.counters).liveBytes,
    hazards: Effect.runSync(sim.hazards),
    offsets,
    fits: [whenFull !== undefined, block.allocate(200, 256) !== undefined],
    parsed: Effect.runSync(DeviceReport.parse(new TextEncoder().encode(JSON.stringify(Profiles.maliG720))))[0].name
  }
})
`

describe("a bundle of core, allocator and device-sim", () => {
  it("uploads to a simulated GPU and packs a VirtualBlock in Chromium", async (context) => {
    const tab = await openTab(context)
    const { outputFiles } = await esbuild.build({
      stdin: { contents: program, resolveDir: fileURLToPath(new URL(".", import.meta.url)) },
      tsconfig: fileURLToPath(new URL("../../../tsconfig.base.json", import.meta.url)),
      bundle: true,
      platform: "browser",
      write: false
    })
    await tab.addScriptTag({ content: outputFiles[0]!.text })
    expect(await tab.evaluate("outcome")).toEqual({
      seen: [1, 2, 3],
      liveBytes: 0,
      hazards: [],
      offsets: [0, 256],
      fits: [false, true],
      parsed: "Mali-G720-Immortalis MC12"
    })
  })
})
