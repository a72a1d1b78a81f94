/** A range of device memory, and what the type of its request says about it. */
import type { AllocationLost, MemoryRequest, NotHostVisible } from "@heapwright/core"
import type { Handle } from "./Device.js"
import type { View } from "./View.js"

/**
 * A range of one device memory object. The parameters say what is known before it runs: whether it can be mapped,
 * whether it can be lost, and whether it has a persistent view. The defaults fit any allocation.
 */
export interface Allocation<
  Mappable extends boolean = boolean,
  Losable extends boolean = boolean,
  V extends View | undefined = View | undefined
> {
  /** The raw `VkDeviceMemory`, the same for all allocations in one block. It changes if the allocation is moved. */
  readonly memory: Handle
  /** From the start of `memory`. It changes if the allocation is moved. */
  readonly offset: number
  /** The size that was asked for. */
  readonly size: number
  readonly memoryTypeIndex: number
  /** The `MemoryProperty` flags of its type. */
  readonly propertyFlags: number
  readonly kind: MemoryRequest.Kind
  readonly name: string | undefined
  /** Whether it has `memory` to itself. */
  readonly dedicated: boolean
  /** Whether defragmentation may move it. */
  readonly movable: boolean
  readonly mappable: Mappable
  readonly canBecomeLost: Losable
  /** Whether it has been evicted. Unlike `Allocator.touch`, asking is not a use. */
  readonly lost: boolean
  /** With `mapped`, in mappable memory: a view that lasts as long as the allocation and flushes each write at once. */
  readonly view: V
}

/** The values that the field `K` of a request of type `R` may have. */
export type Field<R, K extends string> = R extends unknown ? (K extends keyof R ? R[K] : undefined) : never

/** The requests that get mappable memory or fail. The numbers are the common masks that have `HostVisible`. */
export type MappableRequest =
  | { readonly usage: "cpu-only" | "cpu-to-gpu" | "gpu-to-cpu" }
  | { readonly hostAccess: MemoryRequest.HostAccess; readonly allowTransferInstead?: false | undefined }
  | { readonly requiredFlags: 2 | 3 | 6 | 7 | 10 | 11 | 14 | 15 }

/** The allocation that a request of type `R` gives. The condition makes an editor show the result, and not this name. */
export type Of<R> = [R] extends [unknown]
  ? Allocation<
      [R] extends [MappableRequest] ? true : boolean,
      true extends Field<R, "canBecomeLost"> ? boolean : false,
      true extends Field<R, "mapped">
        ? [R] extends [MappableRequest & { readonly mapped: true }]
          ? View
          : View | undefined
        : undefined
    >
  : never

/** `AllocationLost`, if an allocation of type `A` can be lost. */
export type LostError<A extends Allocation> = true extends A["canBecomeLost"] ? AllocationLost : never

/** `NotHostVisible`, unless an allocation of type `A` is known to be mappable. */
export type UnmappableError<A extends Allocation> = false extends A["mappable"] ? NotHostVisible : never
