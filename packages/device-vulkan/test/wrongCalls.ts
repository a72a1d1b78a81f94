/** Calls that each break one rule. The current VUID comes first, then the name that older validation layers print. */
import { Device } from "@heapwright/allocator"
import { BufferUsage, ImageUsage } from "@heapwright/core"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as Raw from "./rawObjects.js"
import { ok } from "./rawObjects.js"

type Setup<A> = Effect.Effect<A, never, Device.Device | Scope.Scope>

export interface WrongCall {
  readonly vuids: ReadonlyArray<string>
  /** Makes the objects, with right calls, and gives the wrong one. */
  readonly prepare: Setup<() => unknown>
  /** The one driver on which the call breaks no second rule. */
  readonly only?: string
}

const wrong = <A>(names: string, setup: Setup<A>, call: (device: Device.Device, made: A) => unknown): WrongCall => ({
  vuids: names.split(" ").map((name) => `VUID-${name}`),
  prepare: Effect.zipWith(Device.Device, setup, (device, made) => () => call(device, made))
})

const size = 65536
const nothing = Effect.void
const memory = Raw.memory(size)
const whole = (handle: Device.Handle) => ({ memory: handle, offset: 0, size: "whole" }) as const
const mappedPart = (offset: number, length: number) =>
  Effect.zipWith(Device.Device, memory, (device, handle) => {
    ok(device.mapMemory({ memory: handle, offset, size: length }))
    return handle
  })
const freed = Effect.scoped(memory)
const exportable = Raw.memory(size, { exportable: "opaque-fd" })
const imported = Effect.flatMap(Effect.flatMap(exportable, Raw.exported), (handle) => Raw.imported(size, handle))

const kinds = {
  buffer: { make: Raw.buffer(1024), bind: "bindBuffer", needs: "bufferRequirements", dedicated: "dedicatedBuffer" },
  image: { make: Raw.image(), bind: "bindImage", needs: "imageRequirements", dedicated: "dedicatedImage" }
} as const

const bindRules = (kind: keyof typeof kinds, names: Record<string, string>): Array<WrongCall> => {
  const { bind, dedicated, make, needs } = kinds[kind]
  const command = kind === "buffer" ? "vkBindBufferMemory" : "vkBindImageMemory"
  const rule = (name: string) =>
    names[name]!.split(" ")
      .map((end) => `${command}-${end}`)
      .join(" ")
  const both = Effect.all([make, memory])
  const bound = Effect.zipWith(Device.Device, both, (device, [resource, store]) => {
    ok(device[bind](resource, { memory: store, offset: 0 }))
    return [resource, store] as const
  })
  const dedicatedToAnother = Effect.gen(function* () {
    const device = yield* Device.Device
    const owner = yield* make
    return [yield* make, yield* Raw.memory(device[needs](owner).size, { [dedicated]: owner })] as const
  })
  const at =
    (offset: number) =>
    (device: Device.Device, [resource, store]: readonly [bigint, bigint]) =>
      device[bind](resource, { memory: store, offset })
  return [
    wrong(rule("once"), bound, at(0)),
    wrong(rule("offset"), both, at(size)),
    wrong(rule("alignment"), both, at(1)),
    wrong(rule("size"), Effect.all([make, Raw.memory(256)]), at(0)),
    wrong(rule("dedicated"), dedicatedToAnother, at(0)),
    wrong(rule("exportable"), Effect.all([make, exportable]), at(0)),
    wrong(rule("imported"), Effect.all([make, imported]), at(0)),
    wrong(`${command}-memory-parameter`, Effect.all([make, freed]), at(0)),
    wrong(`${command}-${kind}-parameter`, Effect.all([Effect.scoped(make), memory]), at(0)),
    wrong(names.dedicatedSize!, make, (device, resource) =>
      device.allocateMemory({ size: device[needs](resource).size - 1, memoryTypeIndex: 0, [dedicated]: resource })
    )
  ]
}

const boundAs = (usage: number) =>
  Effect.zipWith(Device.Device, Effect.all([Raw.buffer(1024, usage), memory]), (device, [buffer, store]) => {
    ok(device.bindBuffer(buffer, { memory: store, offset: 0 }))
    return buffer
  })

const wrongFill = (rule: string, change: Partial<Device.BufferFill>, setup = boundAs(BufferUsage.TransferDst)) =>
  wrong(`vkCmdFillBuffer-${rule}`, setup, (device, buffer) =>
    device.submitFill!({ buffer, offset: 0, size: 16, value: 0, ...change })
  )

const wrongBuffer = (rule: string, change: (device: Device.Device) => Partial<Device.BufferInfo>) =>
  wrong(`VkBufferCreateInfo-${rule}`, nothing, (device) =>
    device.createBuffer({ size, usage: BufferUsage.Storage, flags: 0, ...change(device) })
  )

const wrongImage = (rule: string, change: (device: Device.Device) => Partial<Device.ImageInfo>) =>
  wrong(`VkImageCreateInfo-${rule}`, nothing, (device) => device.createImage(Raw.imageInfo(change(device))))

export const wrongCalls: ReadonlyArray<WrongCall> = [
  wrong("vkAllocateMemory-pAllocateInfo-01713", nothing, (device) =>
    device.allocateMemory({ size: device.profile.memoryHeaps[0]!.size + 1, memoryTypeIndex: 0 })
  ),
  wrong("vkAllocateMemory-pAllocateInfo-01714", nothing, (device) =>
    device.allocateMemory({ size, memoryTypeIndex: device.profile.memoryTypes.length })
  ),
  wrong("VkMemoryAllocateInfo-allocationSize-07897 VkMemoryAllocateInfo-allocationSize-00638", nothing, (device) =>
    device.allocateMemory({ size: 0, memoryTypeIndex: 0 })
  ),
  wrong(
    "VkMemoryDedicatedAllocateInfo-image-01432",
    Effect.all([kinds.buffer.make, kinds.image.make]),
    (device, [buffer, image]) =>
      device.allocateMemory({ size: 1024, memoryTypeIndex: 0, dedicatedBuffer: buffer, dedicatedImage: image })
  ),
  wrong("vkFreeMemory-memory-parameter", freed, (device, handle) => device.freeMemory(handle)),

  wrong("vkMapMemory-memory-00678", mappedPart(0, 256), (device, handle) =>
    device.mapMemory({ memory: handle, offset: 1024, size: 256 })
  ),
  wrong("vkMapMemory-offset-00679", memory, (device, handle) => device.mapMemory({ ...whole(handle), offset: size })),
  wrong("vkMapMemory-size-00680", memory, (device, handle) => device.mapMemory({ ...whole(handle), size: 0 })),
  wrong("vkMapMemory-size-00681", memory, (device, handle) => device.mapMemory({ memory: handle, offset: 256, size })),
  wrong("vkMapMemory-memory-parameter", freed, (device, handle) => device.mapMemory(whole(handle))),
  wrong("vkUnmapMemory-memory-00689", memory, (device, handle) => device.unmapMemory(handle)),
  wrong("vkUnmapMemory-memory-parameter", freed, (device, handle) => device.unmapMemory(handle)),
  wrong("vkGetDeviceMemoryCommitment-memory-00690", memory, (device, handle) => device.memoryCommitment(handle)),

  wrong("VkMappedMemoryRange-memory-00684", memory, (device, handle) => device.flushRanges([whole(handle)])),
  wrong("VkMappedMemoryRange-size-00685", mappedPart(0, 1024), (device, handle) =>
    device.flushRanges([{ memory: handle, offset: 0, size: 2048 }])
  ),
  wrong("VkMappedMemoryRange-size-00686", mappedPart(1024, 1024), (device, handle) =>
    device.invalidateRanges([whole(handle)])
  ),
  wrong("VkMappedMemoryRange-offset-00687", mappedPart(0, 1024), (device, handle) =>
    device.flushRanges([{ memory: handle, offset: 1, size: 256 }])
  ),
  wrong("VkMappedMemoryRange-size-01389", mappedPart(0, 1001), (device, handle) => device.flushRanges([whole(handle)])),
  wrong("VkMappedMemoryRange-size-01390", mappedPart(0, 1024), (device, handle) =>
    device.invalidateRanges([{ memory: handle, offset: 0, size: 257 }])
  ),
  wrong("VkMappedMemoryRange-memory-parameter", freed, (device, handle) => device.flushRanges([whole(handle)])),
  wrong("vkFlushMappedMemoryRanges-memoryRangeCount-arraylength", nothing, (device) => device.flushRanges([])),
  wrong("vkInvalidateMappedMemoryRanges-memoryRangeCount-arraylength", nothing, (device) =>
    device.invalidateRanges([])
  ),

  wrong("VkMemoryGetFdInfoKHR-memory-parameter", Effect.scoped(exportable), (device, handle) =>
    device.exportMemory!(handle, "opaque-fd")
  ),

  wrongFill("dstOffset-00024", { offset: 1024 }),
  wrongFill("dstOffset-00025", { offset: 2 }),
  wrongFill("size-00026", { size: 0 }),
  wrongFill("size-00027", { offset: 1012 }),
  wrongFill("size-00028", { size: 6 }),
  wrongFill("dstBuffer-00029", {}, boundAs(BufferUsage.TransferSrc)),
  wrongFill("dstBuffer-00031", {}, Raw.buffer(1024)),

  wrongBuffer("sharingMode-00914", () => ({ queueFamilies: [0] })),
  wrongBuffer("sharingMode-01419", ({ queue }) => ({ queueFamilies: [0, queue!.familyCount] })),
  wrongImage("sharingMode-00942", () => ({ queueFamilies: [0] })),
  wrongImage("sharingMode-01420", () => ({ queueFamilies: [0, 0] })),
  ...(
    [
      ["usage-00964", "width", "maxFramebufferWidth"],
      ["usage-00965", "height", "maxFramebufferHeight"]
    ] as const
  ).map(([rule, side, limit]) => ({
    ...wrongImage(rule, ({ profile }) => ({ usage: ImageUsage.ColorAttachment, [side]: profile.limits[limit]! + 1 })),
    only: "SwiftShader"
  })),

  ...bindRules("buffer", {
    once: "buffer-07459",
    offset: "memoryOffset-01031",
    alignment: "None-10739 memoryOffset-01036",
    size: "None-10741 size-01037",
    dedicated: "memory-01508",
    exportable: "memory-02726",
    imported: "memory-02985 memory-02727",
    dedicatedSize: "VkMemoryDedicatedAllocateInfo-buffer-02965 VkMemoryDedicatedAllocateInfo-buffer-01435"
  }),
  ...bindRules("image", {
    once: "image-07460",
    offset: "memoryOffset-01046",
    alignment: "None-10735 memoryOffset-01048",
    size: "None-10737 size-01049",
    dedicated: "memory-02628 memory-01509",
    exportable: "memory-02728",
    imported: "memory-02989 memory-02729",
    dedicatedSize: "VkMemoryDedicatedAllocateInfo-image-02964 VkMemoryDedicatedAllocateInfo-image-01433"
  }),
  wrong(
    "vkBindBufferMemory-bufferDeviceAddress-03339",
    Effect.all([Raw.buffer(1024, BufferUsage.ShaderDeviceAddress), memory]),
    (device, [buffer, store]) => device.bindBuffer(buffer, { memory: store, offset: 0 })
  )
]
