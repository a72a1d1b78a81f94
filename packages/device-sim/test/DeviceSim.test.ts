import { Device } from "@heapwright/allocator"
import { assert, describe, it } from "@effect/vitest"
import { Effect, Exit, Fiber, Layer } from "effect"
import { DeviceSim } from "../src/index.js"
import { copyBuffer, GiB, imageInfo, pattern, profile, refusal, rig, run, tick, Type } from "./rig.js"

const same = assert.deepStrictEqual
const small = { size: 64, memoryTypeIndex: 0 }

describe("the layer", () => {
  const build = (...args) => Effect.scoped(Layer.build(DeviceSim.layer(...args)))

  it.effect("completes a plain profile, and has every capability", () =>
    Effect.gen(function* () {
      const device = yield* Device.Device
      same(device.profile.limits.maxMemoryAllocationCount, 4096)
      same(device.capabilities, { bufferDeviceAddress: true, memoryPriority: true, memoryBudget: true })
    }).pipe(Effect.provide(DeviceSim.layer(profile)))
  )

  it("refuses an unusable profile", () => {
    same(refusal(build({ ...profile, memoryTypes: [] }))._tag, "InvalidProfile")
  })

  it.each([
    [{ fences: "sometimes" }, "fences", '"sometimes"'],
    [{ logLimit: -1 }, "logLimit", "-1"],
    [{ capabilities: { memoryBudget: 1 } }, "capabilities.memoryBudget", "1"],
    [{ requirements: {} }, "requirements", "an object"],
    [{ earlyflush: true }, "earlyflush", "true"],
    [null, "options", "null"]
  ])("refuses the options %j", (options, field, value) => {
    assert.include(refusal(build(profile, options)), { _tag: "InvalidRequest", field, value })
  })

  it("runs pending work as it closes, and lists the leaks afterwards", () => {
    const r = rig()
    const [buffer, image] = [r.boundBuffer(), r.image()]
    r.device.destroyBuffer(r.buffer())
    const fence = r.device.submit([])
    run(r.sim.submit())
    r.close()
    const live = run(r.sim.live)
    same(run(r.sim.pendingFences), [])
    same(
      live.memory.map(({ handle, size }) => [handle, size]),
      [[buffer.memory, 1024]]
    )
    same(
      live.buffers.map(({ binding, handle }) => [handle, binding]),
      [[buffer.handle, { memory: buffer.memory, offset: 0 }]]
    )
    same(
      live.images.map(({ handle }) => handle),
      [image]
    )
    same(live.fences, [fence])
  })
})

describe("heaps", () => {
  it("refuse what does not fit, or is too large for one object, and count the rest", () => {
    const r = rig()
    same(r.device.allocateMemory({ size: 16 * GiB + 1, memoryTypeIndex: 0 }), "OutOfDeviceMemory")
    const [first] = [r.memory(0, 16 * GiB), r.memory(0, 16 * GiB), r.memory(1, 100)]
    same(r.device.allocateMemory({ size: 1, memoryTypeIndex: Type.lazy }), "OutOfDeviceMemory")
    r.device.freeMemory(first)
    r.memory(0, 1)
    same(run(r.sim.counters), { allocateCalls: 6, freeCalls: 1, liveBytes: 16 * GiB + 101, peakBytes: 32 * GiB + 100 })
  })

  it("report their usage, and any budget that a test sets", () => {
    const r = rig()
    const budget = () => r.device.heapBudgets()[1]
    same(budget(), { budget: 32 * GiB, usage: 0 })
    run(r.sim.setBudget(1, { budget: 10 }))
    r.memory(1, 100)
    same(r.device.heapBudgets(), [
      { budget: 32 * GiB, usage: 0 },
      { budget: 10, usage: 100 }
    ])
    run(r.sim.setBudget(1, { budget: 2 ** 64, usage: NaN }))
    same(budget(), { budget: 2 ** 64, usage: NaN })
    run(r.sim.setBudget(1, {}))
    same(budget(), { budget: 32 * GiB, usage: 100 })
    same(refusal(r.sim.setBudget(2, {})).field, "heapIndex")
    assert.isUndefined(rig({ capabilities: { memoryBudget: false } }).device.heapBudgets())
  })

  it("back lazy memory only once the device touches it", () => {
    const r = rig()
    const memory = r.memory(Type.lazy, GiB)
    same(r.device.memoryCommitment(memory), 0)
    run(r.sim.write({ memory, offset: 0, size: 100 }, pattern(100)))
    assert.closeTo(r.device.memoryCommitment(memory), 65536, 65436)
  })
})

describe("the call log", () => {
  it("has each call's arguments and outcome, and no queries", () => {
    const r = rig()
    const info = { ...small }
    const handle = r.device.allocateMemory(info)
    info.size = 17 * GiB
    r.device.allocateMemory(info)
    assert.throws(() => r.device.unmapMemory(handle))
    r.device.heapBudgets()
    r.device.imageLimits(imageInfo())
    const none = { handle: undefined, failure: undefined, vuid: undefined }
    same(run(r.sim.calls), [
      { ...none, number: 1, name: "allocateMemory", args: [small], handle },
      { ...none, number: 2, name: "allocateMemory", args: [info], failure: "OutOfDeviceMemory" },
      { ...none, number: 3, name: "unmapMemory", args: [handle], vuid: "VUID-vkUnmapMemory-memory-00689" }
    ])
  })

  it("keeps only the latest calls, and can be cleared", () => {
    const r = rig({ logLimit: 3 })
    const numbers = () => run(r.sim.calls).map((call) => call.number)
    for (let i = 0; i < 10; i++) r.memory()
    same(numbers(), [8, 9, 10])
    run(r.sim.clearCalls)
    r.memory()
    same([numbers(), run(r.sim.callCount)], [[11], 11])
  })
})

describe("faults", () => {
  const calls = {
    allocateMemory: () => [small],
    mapMemory: (r) => [{ memory: r.memory(), offset: 0, size: "whole" }],
    flushRanges: (r) => [[r.mapped(Type.cached).range(0, 64)]],
    invalidateRanges: (r) => [[r.mapped(Type.cached).range(0, 64)]],
    createBuffer: () => [{ size: 1, usage: 1, flags: 0 }],
    createImage: () => [imageInfo()],
    bindBuffer: (r) => [r.buffer(), { memory: r.memory(), offset: 0 }],
    bindImage: (r) => [r.image(), { memory: r.memory(), offset: 0 }],
    submit: () => [[]],
    imageLimits: () => [imageInfo()],
    fenceStatus: (r) => [r.device.submit([])]
  }
  const cases = Object.entries(DeviceSim.failures).flatMap(([call, failures]) => failures.map((one) => [call, one]))

  it.each(cases)("fail %s with %s and change nothing", (call, failure) => {
    const r = rig()
    const args = calls[call](r)
    const before = run(r.sim.live)
    run(r.sim.failCall({ call, failure }))
    same(r.device[call](...args), failure)
    same(run(r.sim.live), before)
    const again = r.device[call](...args)
    if (failure === "DeviceLost") same(again, "DeviceLost")
    else assert.isNotString(again)
  })

  it("leave the bytes unflushed after a failed flush", () => {
    const r = rig()
    const m = r.mapped(Type.cached)
    m.view.write(0, pattern(64))
    run(r.sim.failCall({ call: "flushRanges" }))
    m.flush()
    assert.notDeepEqual(run(r.sim.read(m.range(0, 64))), pattern(64))
  })

  it("count one kind from now, and repeat as often as asked", () => {
    const r = rig()
    r.memory()
    run(r.sim.failCall({ call: "allocateMemory", nth: 2, times: 2 }))
    const results = [1, 2, 3, 4].map(() => (r.buffer(), typeof r.device.allocateMemory(small)))
    same(results, ["bigint", "string", "string", "bigint"])
  })

  it("count every kind, and pass over calls that cannot have the failure", () => {
    const r = rig()
    run(r.sim.failCall({ nth: 3, failure: "MemoryMapFailed" }))
    const { memory, view } = r.mapped(Type.coherent)
    assert.isNotString(view)
    r.device.unmapMemory(memory)
    r.memory()
    same(r.device.mapMemory({ memory, offset: 0, size: 1 }), "MemoryMapFailed")
  })

  it("do not hide a broken rule, spare queries, and end when cleared", () => {
    const r = rig()
    run(r.sim.failCall({ times: Infinity }))
    assert.throws(() => r.buffer({ size: 0 }), "00912")
    assert.isObject(r.device.imageLimits(imageInfo()))
    same(r.buffer(), "OutOfDeviceMemory")
    run(r.sim.clearFaults)
    assert.typeOf(r.buffer(), "bigint")
  })

  it.each([
    [{ call: "freeMemory" }, "call"],
    [{ call: "vkAllocateMemory" }, "call"],
    [{ call: "allocateMemory", failure: "DeviceLost" }, "failure"],
    [{ nth: 0 }, "nth"],
    [{ times: 1.5 }, "times"]
  ])("refuse %j", (fault, field) => {
    assert.include(refusal(rig().sim.failCall(fault)), { _tag: "InvalidRequest", field })
  })
})

describe("hooks", () => {
  it("run once, before the nth call of any kind or of one", () => {
    const r = rig()
    const seen = []
    const hook = (name) => seen.push([name, run(r.sim.callCount)])
    run(r.sim.beforeCall({ nth: 2 }, hook))
    run(r.sim.beforeCall({ call: "allocateMemory", nth: 2 }, hook))
    for (let i = 0; i < 3; i++) r.device.freeMemory(r.memory())
    same(seen, [
      ["freeMemory", 1],
      ["allocateMemory", 2]
    ])
  })

  it("can interrupt the calling fiber", async () => {
    const r = rig()
    const program = Effect.gen(function* () {
      const fiber = yield* Effect.withFiberRuntime(Effect.succeed)
      yield* r.sim.beforeCall({ nth: 3 }, () => fiber.unsafeInterruptAsFork(fiber.id()))
      for (let i = 0; i < 9; i++) yield* Effect.sync(() => r.memory())
    })
    assert.isTrue(Exit.isInterrupted(await Effect.runPromiseExit(program)))
    same(run(r.sim.callCount), 3)
  })
})

describe("fences", () => {
  const watch = (r, fence) => {
    const heard = []
    return { heard, stop: r.device.watchFence(fence, (failure) => heard.push(failure)) }
  }

  it.effect("signal by themselves under a test clock, but not for a fiber that only yields", () =>
    Effect.gen(function* () {
      const r = rig({ fences: "auto" })
      const [a, b] = [r.boundBuffer(), r.boundBuffer()]
      yield* r.sim.write(a, pattern(1024))
      const fence = r.device.submit([copyBuffer(a, b)])
      yield* Effect.yieldNow()
      same(r.device.fenceStatus(fence), false)
      yield* Effect.async((resume) => void r.device.watchFence(fence, () => resume(Effect.void)))
      same([r.device.fenceStatus(fence), yield* r.sim.read(b)], [true, pattern(1024)])
    })
  )

  it("wait for the test in manual mode, and signal in order", async () => {
    const r = rig()
    const fences = [r.device.submit([]), run(r.sim.submit()), r.device.submit([])]
    const [kept, stopped] = [watch(r, fences[0]), watch(r, fences[0])]
    stopped.stop()
    await tick()
    same(run(r.sim.pendingFences), fences)
    run(r.sim.complete(fences[1]))
    run(r.sim.complete(fences[0]))
    same(fences.map(r.device.fenceStatus), [true, true, false])
    same([kept.heard, stopped.heard], [[undefined], []])
    same(refusal(r.sim.complete(r.memory())).field, "fence")
  })

  it("never call a watcher from inside watchFence", async () => {
    const r = rig()
    const fence = r.device.submit([])
    run(r.sim.completeAll)
    const { heard } = watch(r, fence)
    same(heard, [])
    await tick()
    same(heard, [undefined])
  })

  it.each(["auto", "manual"])("all signal before whenIdle answers in %s mode", (fences) => {
    const r = rig({ fences })
    let second
    let seen
    r.device.watchFence(r.device.submit([]), () => (second = r.device.submit([])))
    r.device.whenIdle(() => (seen = r.device.fenceStatus(second)))
    same(seen, true)
  })

  it.effect("can be awaited before they exist", () =>
    Effect.gen(function* () {
      const r = rig()
      const waiter = yield* Effect.fork(r.sim.awaitPendingFence)
      yield* Effect.yieldNow()
      const fence = r.device.submit([])
      same([yield* Fiber.join(waiter), yield* r.sim.awaitPendingFence], [fence, fence])
    })
  )

  it("fail when the device is lost, after which everything can still be destroyed", () => {
    const r = rig()
    const [a, b] = [r.boundBuffer(), r.boundBuffer()]
    const fence = r.device.submit([copyBuffer(a, b)])
    const { heard } = watch(r, fence)
    run(r.sim.loseDevice)
    same(
      [heard[0], r.device.fenceStatus(fence), r.device.submit([]), refusal(r.sim.submit())._tag],
      Array(4).fill("DeviceLost")
    )
    r.device.whenIdle(() => r.device.destroyFence(fence))
    for (const { handle, memory } of [a, b]) {
      r.device.destroyBuffer(handle)
      r.device.freeMemory(memory)
    }
    same(run(r.sim.live), { memory: [], buffers: [], images: [], fences: [] })
  })
})

describe("a test in the device's place", () => {
  it("submits work that reads, then writes when it runs, and then lets go", () => {
    const r = rig()
    const m = r.mapped(Type.coherent)
    const fence = run(r.sim.submit({ reads: [m.range(0, 8)], writes: [{ range: m.range(0, 64), bytes: pattern(16) }] }))
    assert.notDeepEqual(m.read(0, 16), pattern(16))
    run(r.sim.complete(fence))
    same(m.read(0, 16), pattern(16))
    same(r.hazards(), [["unwritten-read", 0, 8]])
    r.device.freeMemory(m.memory)
  })

  it("is refused a bad range, and holds nothing then", () => {
    const r = rig()
    const m = r.mapped(Type.coherent)
    const attempts = [
      r.sim.read({ memory: rig().memory(), offset: 0, size: 1 }),
      r.sim.read(m.range(-1, 1)),
      r.sim.write(m.range(0, 4), pattern(5)),
      r.sim.submit({ uses: [m.range(0, 1), m.range(1, 65536)] }),
      r.sim.submit({ uses: m.range(0, 1) })
    ]
    same(
      attempts.map((attempt) => refusal(attempt).field),
      ["memory", "offset", "bytes.length", "size", "uses"]
    )
    r.device.freeMemory(m.memory)
  })
})
