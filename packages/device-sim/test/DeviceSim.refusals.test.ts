import { assert, describe, it } from "@effect/vitest"
import { Device } from "@heapwright/allocator"
import { Effect, Layer, Schedule } from "effect"
import { DeviceSim, TestKit } from "../src/index.js"
import { GiB, profile, refusal, rig, run, Type } from "./rig.js"

const same = assert.deepStrictEqual

describe("room in a heap", () => {
  it("bounds what is held in that heap alone, and does not show in the budget", () => {
    const r = rig({ heapRoom: { 1: 1000 } })
    const allocate = (size) => r.device.allocateMemory({ size, memoryTypeIndex: Type.cached })
    const first = r.memory(Type.coherent, 600)
    same(allocate(401), "OutOfDeviceMemory")
    r.memory(Type.cached, 400)
    r.memory(Type.local, GiB)
    same(r.device.heapBudgets()[1], { budget: 32 * GiB, usage: 1000 })
    r.device.freeMemory(first)
    run(r.sim.setRoom(1, 0))
    same([allocate(1), run(r.sim.live).memory.length], ["OutOfDeviceMemory", 2])
    run(DeviceSim.setRoom(1, undefined).pipe(Effect.provideService(DeviceSim.DeviceSim, r.sim)))
    r.memory(Type.cached, 16 * GiB)
  })

  it("never makes a heap larger", () => {
    const r = rig({ heapRoom: { 0: 64 * GiB } })
    for (const size of [16 * GiB, 16 * GiB]) r.memory(Type.local, size)
    same(r.device.allocateMemory({ size: 1, memoryTypeIndex: Type.local }), "OutOfDeviceMemory")
  })
})

it("bounds the mapped bytes, and gets them back from an unmap or a free", () => {
  const r = rig({ addressSpace: 1000 })
  const [a, b] = [r.memory(Type.coherent, 800), r.memory(Type.cached, 800)]
  const map = (memory, size) => r.device.mapMemory({ memory, offset: 0, size })
  assert.isObject(map(a, "whole"))
  same(map(b, 201), "MemoryMapFailed")
  assert.isObject(map(b, 200))
  r.device.unmapMemory(b)
  same(map(b, "whole"), "MemoryMapFailed")
  r.device.freeMemory(a)
  run(r.sim.setAddressSpace(799))
  same(map(b, "whole"), "MemoryMapFailed")
  run(DeviceSim.setAddressSpace(800).pipe(Effect.provideService(DeviceSim.DeviceSim, r.sim)))
  assert.isObject(map(b, "whole"))
})

it("refuses a limit that is no count of bytes, or is for no heap", () => {
  const build = (options) => Effect.scoped(Layer.build(DeviceSim.layer(profile, options)))
  const { sim } = rig()
  const cases = [
    [build({ heapRoom: { 2: 1 } }), "heapRoom"],
    [build({ heapRoom: 5 }), "heapRoom"],
    [build({ heapRoom: new Map([[0, 1]]) }), "heapRoom"],
    [build({ heapRoom: { 0: -1 } }), "heapRoom.0"],
    [build({ addressSpace: "1 GiB" }), "addressSpace"],
    [sim.setRoom(2, 1), "heapIndex"],
    [sim.setRoom(0, NaN), "bytes"],
    [sim.setAddressSpace(0.5), "bytes"],
    [DeviceSim.setRoom(0, 1).pipe(Effect.provideService(DeviceSim.DeviceSim, {})), "setRoom"]
  ]
  for (const [attempt, field] of cases) assert.include(refusal(attempt), { _tag: "InvalidRequest", field })
})

describe("a sweep's lasting refusals", () => {
  const attempt = (call) =>
    Effect.flatMap(Device.Device, (device) => {
      const result = call(device)
      return typeof result === "string" ? Effect.fail(result) : Effect.succeed(result)
    })
  const allocate = (memoryTypeIndex = Type.coherent) =>
    Effect.acquireRelease(
      attempt((device) => device.allocateMemory({ size: 64, memoryTypeIndex })),
      (memory) => Effect.map(Device.Device, (device) => device.freeMemory(memory))
    )
  const map = (memory) => attempt((device) => device.mapMemory({ memory, offset: 0, size: "whole" }))

  it.effect("find a program that counts on a second try, and print the line that repeats it", () =>
    Effect.gen(function* () {
      const program = Effect.flatMap(allocate(), (memory) => Effect.orDie(Effect.retry(map(memory), { times: 3 })))
      const failure = yield* Effect.flip(TestKit.sweep(program, profile))
      const [{ injection }] = failure.failed
      same(failure.failed.length, 1)
      assert.include(injection, { call: "mapMemory", fault: "MemoryMapFailed", lasting: true })
      const option = new Function(`return { ${/Repeat it with the option (.*)/.exec(failure.message)[1]} }`)()
      same((yield* Effect.flip(TestKit.sweep(program, profile, option))).failed[0].injection, injection)
      yield* TestKit.sweep(program, profile, { faults: ["MemoryMapFailed"] })
    })
  )

  it.effect("fill one heap, in which a free makes room again", () =>
    Effect.gen(function* () {
      const seen = []
      const note = (effect) => Effect.map(Effect.isSuccess(effect), (success) => seen.push(success))
      const program = Effect.scoped(
        Effect.all([allocate(), note(allocate()), note(allocate()), note(allocate(Type.local))])
      ).pipe(Effect.andThen(note(allocate())))
      const only = { device: "Test", call: "allocateMemory", nth: 2, fault: "OutOfDeviceMemory", lasting: true }
      yield* TestKit.sweep(program, { ...profile, name: "Test" }, { only })
      same(seen, [false, false, true, true])
    })
  )

  it.effect.each([Schedule.forever, Schedule.spaced("20 millis")])("pass a program that tries for ever", (schedule) =>
    Effect.gen(function* () {
      const program = Effect.flatMap(allocate(), (memory) => Effect.retry(map(memory), schedule))
      const tried = yield* TestKit.sweep(program, profile)
      same(
        tried.filter(({ lasting }) => lasting).map(({ call }) => call),
        ["allocateMemory", "mapMemory"]
      )
    })
  )
})
