import { assert, describe, it } from "@effect/vitest"
import { Allocator, Device } from "@heapwright/allocator"
import { Effect, Layer } from "effect"
import { DeviceSim, Profiles, TestKit } from "../src/index.js"

const same = assert.deepStrictEqual
const ids = Object.keys(Profiles.byId)
const headings = ({ message }) => message.match(/^On .*/gm)
const on = (devices) => `On ${devices.map((id) => `"${id}"`).join(", ")}`
const name = Effect.map(Device.Device, (device) => device.profile.name)
const leak = Effect.map(Allocator.Allocator, (it) => it.unsafeAllocate({ size: 100, usage: "gpu-only", name: "lost" }))

describe("equal failures", () => {
  it.effect.each([
    ["an assertion", Effect.sync(() => assert.isAbove(1, 2))],
    ["a leak, whatever its type", leak],
    ["a broken rule, whatever its handle", Effect.map(Device.Device, (d) => d.unmapMemory(d.submit([])))],
    [
      "a hazard, wherever it lies",
      Effect.gen(function* () {
        yield* Allocator.allocate({ size: 1, usage: "gpu-only" })
        yield* (yield* DeviceSim.DeviceSim).read(yield* Allocator.allocate({ size: 64, usage: "gpu-only" }))
      })
    ]
  ])("are given once, with every device: %s", ([, program]) =>
    Effect.map(Effect.flip(TestKit.run(program, "all")), (failure) => {
      same([headings(failure), failure.failed.length], [[`${on(ids)}:`], 28])
    })
  )

  it.effect("are kept apart from those that only some devices have", () =>
    Effect.gen(function* () {
      const program = Effect.andThen(leak, name).pipe(Effect.flatMap((it) => Effect.fail(it.slice(0, 4))))
      const failure = yield* Effect.flip(TestKit.run(program, ["mali-g52", "apple-m1", "mali-g720"]))
      same(
        failure.message
          .split("\n\n")
          .slice(1)
          .map((text) => text.split(/: The allocation|$/)[0]),
        [
          `${on(["mali-g52", "mali-g720"])}:\n  - failure: "Mali"`,
          `${on(["mali-g52", "apple-m1", "mali-g720"])}:\n  - leak`,
          `${on(["apple-m1"])}:\n  - failure: "Appl"`
        ]
      )
    })
  )

  it.effect("are given once for each injection of a sweep", () =>
    Effect.gen(function* () {
      const program = Effect.catchAll(Allocator.allocate({ size: 64 }), () => Effect.die("no memory"))
      const failure = yield* Effect.flip(TestKit.sweep(program, ids.slice(0, 3), { faults: ["exhaustion"] }))
      same(headings(failure), [`${on(ids.slice(0, 3))}, with exhaustion at call 1 of allocateMemory:`])
    })
  )
})

it.effect("fails a run in which an allocator of the program's own reports a leak", () =>
  Effect.gen(function* () {
    const lost = { name: "mesh", origin: "app.ts:3:7", size: 64, memoryTypeIndex: 0 }
    const program = Effect.map(Device.Device, (device) => device.diagnostics.reportLeaks([lost]))
    const failure = yield* Effect.flip(TestKit.run(program, "mali-g720"))
    same(
      failure.failed[0].problems.map(({ cause, kind }) => [kind, cause]),
      [["leak", lost]]
    )
    assert.include(failure.message, 'The allocation "mesh", made at app.ts:3:7, was never freed')
  })
)

it.effect("runs on the GPUs with a trait of buffers and images", () =>
  Effect.map(TestKit.run(Effect.void, "no-bc-textures"), (runs) => {
    assert.includeMembers(
      runs.map(({ device }) => device),
      ["mali-g720", "v3d-7-1"]
    )
    assert.notInclude(
      runs.map(({ device }) => device),
      "rtx-4090-rebar"
    )
  })
)

describe("an id", () => {
  it.effect("stands for its profile in an array and in the layer", () =>
    Effect.gen(function* () {
      same(yield* TestKit.run(name, ["apple-m1", Profiles.appleM1]), [
        { device: "apple-m1", value: "Apple M1" },
        { device: "apple-m1 #2", value: "Apple M1" }
      ])
      same(Effect.runSync(Effect.provide(name, DeviceSim.layer("apple-m1"))), "Apple M1")
    })
  )

  it.effect.each([
    ["mali-g72O", "mali-g720"],
    ["maliG52", "mali-g52"],
    ["RTX 4090", "rtx-4090-rebar"],
    ["steamdek", "steam-deck-radv"],
    [`swiftshader${" ".repeat(1e6)}`, "swiftshader"]
  ])("that is wrong gets the nearest: %#", ([wrong, nearest]) =>
    Effect.gen(function* () {
      for (const [field, attempt] of [
        ["devices", TestKit.run(name, wrong)],
        ["devices.1", TestKit.run(name, ["apple-m1", wrong])],
        ["profile", Effect.scoped(Layer.build(DeviceSim.layer(wrong)))]
      ]) {
        const error = yield* Effect.flip(attempt)
        assert.include(error, { _tag: "InvalidRequest", field })
        assert.include(error.message, `the nearest is "${nearest}"`)
      }
    })
  )

  it.effect("may have been meant as a trait", () =>
    Effect.map(Effect.flip(TestKit.run(name, "non-coherent")), ({ message }) =>
      assert.include(message, 'the nearest is "non-coherent-memory"')
    )
  )
})
