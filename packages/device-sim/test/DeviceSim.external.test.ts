import { assert, describe, it } from "@effect/vitest"
import { Device } from "@heapwright/allocator"
import { Effect } from "effect"
import { DeviceSim, TestKit } from "../src/index.js"
import { copyBuffer, imageInfo, pattern, profile, rig, run, Type } from "./rig.js"
import { later, rule } from "./rule.js"

const same = assert.deepStrictEqual
const type = "opaque-fd"
const external = { external: type }
const bufferInfo = { size: 1024, usage: 3, flags: 0, ...external }
const info = { size: 1024, memoryTypeIndex: Type.coherent }
const exportable = (r, more = {}) => r.device.allocateMemory({ ...info, exportable: type, ...more })
const exported = (r, more) => r.device.exportMemory(exportable(r, more), type)
const map = (r, memory) => r.device.mapMemory({ memory, offset: 0, size: "whole" })

describe("a descriptor", () => {
  it("carries bytes to another device and back, and keeps them after the exporter has gone", () => {
    const [a, b] = [rig(), rig()]
    const memory = exportable(a)
    const view = map(a, memory)
    view.write(0, pattern(1024))
    const handle = a.device.exportMemory(memory, type)
    const imported = b.device.importMemory(info, handle)
    const [shared, own] = [{ handle: b.buffer(external), size: 1024 }, b.boundBuffer()]
    b.device.bindBuffer(shared.handle, { memory: imported, offset: 0 })
    b.execute(copyBuffer(shared, own))
    same(run(b.sim.read(own)), pattern(1024))
    run(b.sim.complete(b.device.submitFill({ buffer: shared.handle, offset: 0, size: 4, value: 0x07070707 })))
    same([...view.unsafeBytes(0, 5)], [7, 7, 7, 7, pattern(5)[4]])

    a.device.freeMemory(memory)
    a.close()
    same(run(a.sim.live).descriptors, [handle])
    same([...map(b, b.device.importMemory(info, handle)).unsafeBytes(0, 1)], [7])
    b.device.closeExternal(handle)
    same([run(a.sim.live).descriptors, a.hazards(), b.hazards()], [undefined, [], []])
  })

  it("leaves a window working when the other device unmaps", () => {
    const [a, b] = [rig(), rig()]
    const cached = { ...info, memoryTypeIndex: Type.cached }
    const memory = exportable(a, cached)
    const imported = b.device.importMemory(cached, a.device.exportMemory(memory, type))
    const window = map(a, memory).unsafeBytes(0, 64)
    map(b, imported).unsafeBytes(0, 64)
    b.device.unmapMemory(imported)
    window.set(pattern(64))
    a.device.flushRanges([{ memory, offset: 0, size: 64 }])
    same(run(b.sim.read({ memory: imported, offset: 0, size: 64 })), pattern(64))
  })

  it("is invalid when closed, or for another size, type or GPU, and then nothing changes", () => {
    const r = rig()
    const [handle, closed] = [exported(r), exported(r)]
    r.device.closeExternal(closed)
    const before = run(r.sim.live)
    const results = [
      r.device.importMemory(info, closed),
      r.device.importMemory(info, { type, descriptor: 1 }),
      ...[1023, 2048, 2 ** 50].map((size) => r.device.importMemory({ ...info, size }, handle)),
      r.device.importMemory({ ...info, memoryTypeIndex: Type.local }, handle),
      rig({}, { name: "Another" }).device.importMemory(info, handle)
    ]
    same([results, run(r.sim.live)], [Array(7).fill("InvalidExternalHandle"), before])
    assert.deepInclude(run(r.sim.calls).at(-1), { name: "allocateMemory", imported: handle, failure: "Unknown" })
  })
})

describe("the rules", () => {
  const off = { externalMemory: false }
  const bind = (noun, home) => (r, d) =>
    later(d[`bind${noun}`], r[noun.toLowerCase()](), { memory: home(r), offset: 0 })
  const imported = (r) => r.device.importMemory(info, exported(r))
  rule("VkExportMemoryAllocateInfo-handleTypes-00656", (r) => later(exportable, r), off)
  rule("VkBufferCreateInfo-pNext-00920", (r) => later(r.buffer, external), off)
  rule("VkImageCreateInfo-pNext-00990", (r) => later(r.image, { external: "dma-buf" }))
  rule("VkMemoryGetFdInfoKHR-handleType-00671", (r, d) => later(d.exportMemory, r.memory(), type))
  rule("VkMemoryGetFdInfoKHR-handleType-00671", (r, d) => later(d.exportMemory, imported(r), type))
  rule("VkMemoryGetFdInfoKHR-handleType-00672", (r, d) => later(d.exportMemory, exportable(r), "win32"))
  rule("VkMemoryGetFdInfoKHR-memory-parameter", (_, d) => later(d.exportMemory, exportable(rig()), type))
  rule("VkImportMemoryFdInfoKHR-handleType-00669", (r, d) => later(d.importMemory, info, { ...exported(r), type: "" }))
  rule("vkBindBufferMemory-memory-02726", bind("Buffer", exportable))
  rule("vkBindImageMemory-memory-02728", bind("Image", exportable))
  rule("vkBindBufferMemory-memory-02985", bind("Buffer", imported))
  rule("vkBindImageMemory-memory-02989", bind("Image", imported))
  rule("VkMemoryDedicatedAllocateInfo-image-01878", (r, d) =>
    later(d.importMemory, { ...info, dedicatedImage: r.image(external) }, exported(r))
  )
  const dedicated = (changes) => (r, d) => {
    const handle = exported(r, { dedicatedBuffer: r.buffer(external) })
    return later(d.importMemory, { ...info, dedicatedBuffer: r.buffer({ ...external, ...changes }) }, handle)
  }
  rule("VkMemoryDedicatedAllocateInfo-buffer-01879", dedicated({ usage: 1 }))
  rule("UNASSIGNED-closeExternal-descriptor", (r, d) => {
    const close = later(d.closeExternal, exported(r))
    close()
    return close
  })

  it("let a dedicated import have a resource that is made alike", () => {
    const r = rig()
    assert.typeOf(dedicated({ queueFamilies: undefined })(r, r.device)(), "bigint")
  })
})

it("shares what it can create, in dedicated memory where that is required", () => {
  const { device } = rig({ requirements: ({ kind }) => ({ requiresDedicated: kind === "image" }) })
  const support = (exportable, dedicatedOnly) => ({ exportable, importable: exportable, dedicatedOnly })
  same(device.externalSupport(bufferInfo), support(true, false))
  same(device.externalSupport(imageInfo(external)), support(true, true))
  same(device.externalSupport(imageInfo({ ...external, usage: 0x20 })), support(false, false))
  const members = ["externalSupport", "exportMemory", "importMemory", "closeExternal"]
  assert.doesNotHaveAnyKeys(rig({ externalMemory: false }).device, members)
})

describe("the test kit", () => {
  const hold = (call, release = () => {}) =>
    Effect.acquireRelease(
      Effect.filterOrFail(Effect.sync(call), (result) => typeof result !== "string"),
      (result) => Effect.sync(() => release(result))
    )
  const program = (closes) =>
    Effect.gen(function* () {
      const d = yield* Device.Device
      yield* hold(() => d.externalSupport(bufferInfo))
      const memory = yield* hold(() => d.allocateMemory({ ...info, exportable: type }), d.freeMemory)
      const handle = yield* hold(() => d.exportMemory(memory, type), closes ? d.closeExternal : undefined)
      const imported = yield* hold(() => d.importMemory(info, handle), d.freeMemory)
      const buffer = yield* hold(() => d.createBuffer(bufferInfo), d.destroyBuffer)
      yield* hold(() => d.bindBuffer(buffer, { memory: imported, offset: 0 }))
      const finish = (fence) => d.whenIdle(() => d.destroyFence(fence))
      yield* hold(() => d.submitFill({ buffer, offset: 0, size: 4, value: 0 }), finish)
    })

  it.effect("takes an open descriptor for a leak", () =>
    Effect.map(Effect.flip(TestKit.run(program(false), profile)), ({ message }) =>
      assert.include(message, "leak: A descriptor of exported memory was left live.")
    )
  )

  it.effect("fails each optional call in each way, and can repeat that", () =>
    Effect.gen(function* () {
      const tried = (yield* TestKit.sweep(program(true), profile)).filter(({ via }) => via !== undefined)
      const failure = yield* Effect.flip(TestKit.sweep(Effect.orDie(program(true)), profile))
      for (const [call, failures] of Object.entries(DeviceSim.optionalFailures)) {
        const faults = (injections) => injections.flatMap((it) => (it.via === call ? [it.fault] : []))
        same(faults(tried), [...failures, "interruption"])
        same(faults(failure.failed.map(({ injection }) => injection)), failures)
      }
      const [, option] = /Repeat it with the option (.*"exportMemory".*)/.exec(failure.message)
      const { only } = new Function(`return { ${option} }`)()
      assert.deepInclude(tried, only)
      same(yield* TestKit.sweep(program(true), profile, { only }), [only])
    })
  )
})
