import { assert, describe, it } from "@effect/vitest"
import { Effect } from "effect"
import { Profiles, TestKit } from "heapwright/device-sim"
import { readFileSync } from "node:fs"
import { forgottenFlush } from "../planted-bugs/forgottenFlush.js"
import { leakOnFallback } from "../planted-bugs/leakOnFallback.js"
import { missingFormat } from "../planted-bugs/missingFormat.js"
import { wrongKind } from "../planted-bugs/wrongKind.js"
import { runExample } from "./commands.js"

const desktop = Profiles.rx7900XtxWindowsRebar

describe.each([
  ["forgottenFlush", forgottenFlush, "intel-bay-trail-mesa", /never flushed: bytes \[0, 64\)/, "camera"],
  ["wrongKind", wrongKind, "mali-g52", /share a page of bufferImageGranularity/, "icon"],
  ["leakOnFallback", leakOnFallback, "apple-m1", /never freed: bytes \[0, 4096\)/, "particles"]
])("%s", (file, program, device, complaint, allocation) => {
  it.effect("passes on a desktop", () => TestKit.run(program, desktop))

  it.effect(`fails on ${device}, with the line that made the allocation`, () =>
    Effect.gen(function* () {
      const source = readFileSync(new URL(`../planted-bugs/${file}.ts`, import.meta.url), "utf8")
      const line = source.split("\n").findIndex((text) => text.includes(`name: "${allocation}"`)) + 1
      const { message } = yield* Effect.flip(TestKit.run(program, Profiles.byId[device]))
      assert.include(message, `On "${device}"`)
      assert.match(message, complaint)
      assert.match(message, new RegExp(`"${allocation}", made at [^;]*planted-bugs.${file}\\.ts:${line}:`))
    })
  )
})

it.effect("a sweep finds on the desktop too that leakOnFallback leaks, and nothing in the other two", () =>
  Effect.gen(function* () {
    yield* TestKit.sweep(forgottenFlush, desktop)
    yield* TestKit.sweep(wrongKind, desktop)
    const { message } = yield* Effect.flip(TestKit.sweep(leakOnFallback, desktop))
    assert.match(message, /with MemoryMapFailed at call 1 of mapMemory:\n {2}- leak: The allocation "particles"/)
  })
)

it.effect("missingFormat passes on one desktop, also in a sweep, and fails on another", () =>
  Effect.gen(function* () {
    yield* TestKit.sweep(missingFormat, "rtx-4090-rebar")
    const { message } = yield* Effect.flip(TestKit.run(missingFormat, desktop))
    assert.match(message, /On "rx-7900-xtx-windows-rebar":\n {2}- failure: FormatNotSupported: .*D24_UNORM_S8_UINT/)
  })
)

it("prints the four failures", async () => {
  const { stderr, stdout } = await runExample("planted-bugs/main.ts")
  assert.lengthOf(stdout.match(/^\w+: 1 of 2 runs failed\.$/gm) ?? [], 4, stderr)
})
