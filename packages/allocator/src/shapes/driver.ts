/** The types of `Device`, in a module that the engine's floors can import without Effect. */
import type { DeviceProfile, Format } from "@heapwright/core"

/** A raw Vulkan handle, as your own Vulkan calls take it. */
export type Handle = bigint

/** A failed `VkResult`. Results that are not listed come as `"Unknown"`. */
export type Failure =
  | "OutOfHostMemory"
  | "OutOfDeviceMemory"
  | "MemoryMapFailed"
  | "TooManyObjects"
  | "DeviceLost"
  | "ValidationFailed"
  | "Unknown"

/** What was enabled on the device, beyond the features in its profile. */
export interface Capabilities {
  readonly bufferDeviceAddress: boolean
  /** `VK_EXT_memory_priority`. */
  readonly memoryPriority: boolean
  /** `VK_EXT_memory_budget`. */
  readonly memoryBudget: boolean
}

/** The arguments of `vkAllocateMemory`. */
export interface MemoryInfo {
  readonly size: number
  readonly memoryTypeIndex: number
  readonly dedicatedBuffer?: Handle | undefined
  readonly dedicatedImage?: Handle | undefined
  /** Buffers with a device address may be bound to it. Needs `capabilities.bufferDeviceAddress`. */
  readonly deviceAddress?: boolean | undefined
  /** From 0 to 1. Needs `capabilities.memoryPriority`. */
  readonly priority?: number | undefined
  /** It may be exported as this type of handle. Needs `Device.exportMemory`. */
  readonly exportable?: ExternalType | undefined
}

/** A way to share memory with another device or process. Later releases may add more. */
export type ExternalType = "opaque-fd"

/** Memory as the operating system knows it. */
export interface ExternalHandle {
  readonly type: ExternalType
  /** The file descriptor. */
  readonly descriptor: number
}

/** What a device can do with a resource in external memory (`VkExternalMemoryFeatureFlags`). */
export interface ExternalSupport {
  readonly exportable: boolean
  readonly importable: boolean
  readonly dedicatedOnly: boolean
}

/** The queue that `submit` uses. */
export interface Queue {
  readonly familyIndex: number
  /** How many queue families the GPU has. */
  readonly familyCount: number
  /** `VkQueueFlags`: 1 is graphics, 2 compute and 4 transfer. */
  readonly queueFlags: number
  /** Copies of images keep to multiples of this width, height and depth. With zeros they take whole levels. */
  readonly minImageTransferGranularity: readonly [number, number, number]
}

/** The features of `VK_KHR_portability_subset` that bear on images, as they were enabled. */
export interface Portability {
  readonly imageView2DOn3DImage: boolean
  readonly multisampleArrayImage: boolean
}

/** The arguments of `vkCmdFillBuffer`. The offset and the size are multiples of 4. */
export interface BufferFill {
  readonly buffer: Handle
  readonly offset: number
  readonly size: number
  /** An unsigned 32-bit word. */
  readonly value: number
}

/** A range of a memory object, counted from the object's start. `"whole"` is `VK_WHOLE_SIZE`. */
export interface MemoryRange {
  readonly memory: Handle
  readonly offset: number
  readonly size: number | "whole"
}

/** Mapped bytes. Offsets count from the start of the mapping, which may be longer than any typed array. */
export interface MappedMemory {
  write(offset: number, source: Uint8Array): void
  read(offset: number, target: Uint8Array): void
  /** The bytes themselves. Using them after the unmap is undefined behaviour. */
  unsafeBytes(offset: number, length: number): Uint8Array
  /** The runtime forbids arrays over foreign memory, as Electron does, so `unsafeBytes` throws. */
  readonly copiesOnly?: boolean | undefined
}

/** A buffer to create. */
export interface BufferInfo {
  readonly size: number
  /** `BufferUsage` flags. */
  readonly usage: number
  /** `BufferCreate` flags. */
  readonly flags: number
  /** Two or more queue families that share it concurrently. Needs `Device.queue`. Default: exclusive sharing. */
  readonly queueFamilies?: ReadonlyArray<number> | undefined
  /** It will be bound to memory that is exportable, or imported, as this type. Needs `Device.externalSupport`. */
  readonly external?: ExternalType | undefined
}

/** An image to create. A linear one starts `"preinitialized"`, and an optimal or external one `"undefined"`. */
export interface ImageInfo {
  readonly dimensions: 1 | 2 | 3
  readonly format: Format.Format
  readonly width: number
  readonly height: number
  readonly depth: number
  readonly mipLevels: number
  readonly arrayLayers: number
  readonly samples: number
  readonly tiling: "optimal" | "linear"
  /** `ImageUsage` flags. */
  readonly usage: number
  /** `ImageCreate` flags. */
  readonly flags: number
  /** Two or more queue families that share it concurrently. Needs `Device.queue`. Default: exclusive sharing. */
  readonly queueFamilies?: ReadonlyArray<number> | undefined
  /** It will be bound to memory that is exportable, or imported, as this type. Needs `Device.externalSupport`. */
  readonly external?: ExternalType | undefined
}

/** The largest image of one format, tiling and usage (`VkImageFormatProperties`). */
export interface ImageLimits {
  readonly maxWidth: number
  readonly maxHeight: number
  readonly maxDepth: number
  readonly maxMipLevels: number
  readonly maxArrayLayers: number
  /** The supported sample counts, added up as flags. */
  readonly sampleCounts: number
}

/** What a buffer or an image needs of its memory. */
export interface Requirements {
  readonly size: number
  readonly alignment: number
  readonly memoryTypeBits: number
  readonly prefersDedicated: boolean
  readonly requiresDedicated: boolean
}

/** The arguments of a bind, after the resource. */
export interface Binding {
  readonly memory: Handle
  readonly offset: number
  /** The resource shares its bytes on purpose, so a simulated device reports no overlap or granularity hazard. */
  readonly aliased?: boolean | undefined
}

/** A `VkImageLayout` of Vulkan 1.0. */
export type ImageLayout =
  | "undefined"
  | "general"
  | "color-attachment"
  | "depth-stencil-attachment"
  | "depth-stencil-read-only"
  | "shader-read-only"
  | "transfer-src"
  | "transfer-dst"
  | "preinitialized"

/** One aspect of one layer of one mip level. */
export interface Subresource {
  readonly aspect: Format.Aspect
  readonly mipLevel: number
  readonly arrayLayer: number
}

/** Where a subresource of a linear image lies, counted from the image's start (`VkSubresourceLayout`). */
export interface SubresourceLayout {
  readonly offset: number
  readonly rowPitch: number
  readonly depthPitch: number
}

/** A box of texels in one subresource, tightly packed in a buffer from `bufferOffset`. */
export interface ImageRegion extends Subresource {
  readonly bufferOffset: number
  readonly x: number
  readonly y: number
  readonly z: number
  readonly width: number
  readonly height: number
  readonly depth: number
}

/**
 * One step of a submission. Copies read images in the layout `"transfer-src"` and write them in `"transfer-dst"`.
 * Steps may run side by side unless a `Barrier` or a `Transition`, which is also a full barrier, stands between them.
 */
export type Command =
  | {
      readonly _tag: "CopyBuffer"
      readonly source: Handle
      readonly target: Handle
      readonly sourceOffset: number
      readonly targetOffset: number
      readonly size: number
      /** The bytes are moved, not used, so a simulated device carries undefined ones along without a hazard. */
      readonly relocation?: boolean | undefined
    }
  | {
      readonly _tag: "CopyBufferToImage"
      readonly buffer: Handle
      readonly image: Handle
      readonly region: ImageRegion
    }
  | {
      readonly _tag: "CopyImageToBuffer"
      readonly image: Handle
      readonly buffer: Handle
      readonly region: ImageRegion
    }
  /** Relocates every subresource between two images that were both made from `info`. */
  | { readonly _tag: "CopyImage"; readonly source: Handle; readonly target: Handle; readonly info: ImageInfo }
  /** Changes the layout of every subresource. */
  | {
      readonly _tag: "Transition"
      readonly image: Handle
      readonly format: Format.Format
      readonly from: ImageLayout
      readonly to: ImageLayout
    }
  | { readonly _tag: "Barrier" }

/** One heap's figures from `VK_EXT_memory_budget`, as the driver gave them. They may be nonsense. */
export interface HeapBudget {
  readonly budget: number
  readonly usage: number
}

/** The allocation that holds some bytes of a memory object. */
export interface Occupant {
  readonly name: string | undefined
  /** Where it was made, when the allocator records origins. */
  readonly origin: string | undefined
  readonly offset: number
  readonly size: number
}

/** What a simulated device wants to know from an allocator, to report hazards in the user's terms. */
export interface Diagnostics {
  /** Hands over a way to list the allocations of a memory object. Returns the function that takes it back. */
  attach(occupants: (memory: Handle) => ReadonlyArray<Occupant>): () => void
  /** In debug mode: the range starts a new allocation, so its bytes count as never written. They do not change. */
  renew(memory: Handle, offset: number, size: number): void
  /** In place of `attach`: a way to list just the allocations that touch a range, which is cheap in a crowded memory object. */
  attachRanges?(occupants: (memory: Handle, offset: number, size: number) => ReadonlyArray<Occupant>): () => void
  /** An allocator has closed with these still live. */
  reportLeaks?(leaks: ReadonlyArray<Omit<Occupant, "offset"> & { readonly memoryTypeIndex: number }>): void
}

/** The service. A call that can fail returns its `Failure` in place of a result, and has then changed nothing. */
export interface Device {
  readonly profile: DeviceProfile.DeviceProfile
  /** The Vulkan version in use, such as `"1.3.230"`. */
  readonly apiVersion: string
  readonly capabilities: Capabilities
  readonly diagnostics?: Diagnostics | undefined
  /** Without it, the queue is taken to do graphics and to copy single texels, and no resource can be shared. */
  readonly queue?: Queue | undefined
  /** Only on a device that has `VK_KHR_portability_subset`. */
  readonly portability?: Portability | undefined

  allocateMemory(info: MemoryInfo): Handle | Failure
  freeMemory(memory: Handle): void
  mapMemory(range: MemoryRange): MappedMemory | Failure
  unmapMemory(memory: Handle): void
  flushRanges(ranges: ReadonlyArray<MemoryRange>): Failure | undefined
  invalidateRanges(ranges: ReadonlyArray<MemoryRange>): Failure | undefined
  /** The bytes that back lazily allocated memory now. */
  memoryCommitment(memory: Handle): number
  /** One entry for each heap, or `undefined` without `capabilities.memoryBudget`. */
  heapBudgets(): ReadonlyArray<HeapBudget> | undefined

  createBuffer(info: BufferInfo): Handle | Failure
  destroyBuffer(buffer: Handle): void
  bufferRequirements(buffer: Handle): Requirements
  bindBuffer(buffer: Handle, binding: Binding): Failure | undefined
  bufferAddress(buffer: Handle): bigint

  /** `undefined` when the format, tiling, usage and flags do not go together here. It creates nothing. */
  imageLimits(info: ImageInfo): ImageLimits | Failure | undefined
  createImage(info: ImageInfo): Handle | Failure
  destroyImage(image: Handle): void
  imageRequirements(image: Handle): Requirements
  bindImage(image: Handle, binding: Binding): Failure | undefined
  subresourceLayout(image: Handle, subresource: Subresource): SubresourceLayout

  /**
   * Submits commands to the queue and returns their fence. They start after all earlier work on the queue and see
   * its writes; their own writes reach later work, and are available to the host once the fence is signalled.
   */
  submit(commands: ReadonlyArray<Command>): Handle | Failure
  /** Whether a fence is signalled. It takes fences from `submit`, and your own. */
  fenceStatus(fence: Handle): boolean | Failure
  /**
   * Calls `settled` once, never from inside this call, when the fence is signalled or the device is lost. It does not
   * block. Returns the function that stops watching.
   */
  watchFence(fence: Handle, settled: (failure: "DeviceLost" | undefined) => void): () => void
  /** Destroys a settled fence from `submit`, with whatever its submission held. */
  destroyFence(fence: Handle): void
  /** Calls `idle` once all work on the queue has finished or the device is lost, perhaps at once. It does not block. */
  whenIdle(idle: () => void): void
  /** Submits one fill, as `submit` does its commands. */
  submitFill?(fill: BufferFill): Handle | Failure

  /** For a buffer or an image whose `external` is set. A device has this and the next three, or none of them. */
  externalSupport?(info: BufferInfo | ImageInfo): ExternalSupport | Failure
  /** A new descriptor for memory that was made `exportable` as this type. It is the caller's to close. */
  exportMemory?(memory: Handle, type: ExternalType): ExternalHandle | Failure
  /**
   * Memory over what a descriptor refers to, with the size and the type that it was exported with. The descriptor
   * stays the caller's, whatever the result. `"InvalidExternalHandle"`: it is closed, or is no such memory.
   */
  importMemory?(info: MemoryInfo, handle: ExternalHandle): Handle | Failure | "InvalidExternalHandle"
  /** Closes a descriptor from `exportMemory`. */
  closeExternal?(handle: ExternalHandle): void
}
