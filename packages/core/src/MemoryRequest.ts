/** What a caller asks of memory. Options that contradict each other do not type-check, and do not decode. */
import * as Schema from "effect/Schema"
import { checkAllocation, checkSelection } from "./internal/request.js"
import { Fields } from "./internal/requestFields.js"

/** Usages that look at `hostAccess`, `allowTransferInstead` and `transferOnly`. */
export type AutoUsage = "auto" | "auto-prefer-device" | "auto-prefer-host"

/** What the memory is for. A usage adds required, preferred and avoided flags to the caller's own. */
export type Usage =
  "unknown" | "gpu-only" | "cpu-only" | "cpu-to-gpu" | "gpu-to-cpu" | "cpu-copy" | "gpu-lazily-allocated" | AutoUsage

/** How the host will use mapped memory. Uncached memory suits only writing from start to end. */
export type HostAccess = "sequential-write" | "random"

/** What will be bound to the memory. Optimal images must not share a granularity page with the other two. */
export type Kind = "buffer" | "linear-image" | "optimal-image"

/** The options that choose a memory type. */
export interface SelectionFields {
  /** Default `"unknown"`, which adds no flags. */
  readonly usage?: Usage | undefined
  /** The types that may be used, one bit each, from `VkMemoryRequirements`. Default: all. */
  readonly memoryTypeBits?: number | undefined
  /** `MemoryProperty` flags that the type must have. */
  readonly requiredFlags?: number | undefined
  /** `MemoryProperty` flags that the type should have. */
  readonly preferredFlags?: number | undefined
  /** Auto usages: the host will map the memory. */
  readonly hostAccess?: HostAccess | undefined
  /** With `hostAccess`: memory that cannot be mapped will do, since the caller can stage a copy. */
  readonly allowTransferInstead?: boolean | undefined
  /** Auto usages: the device only copies to or from it. */
  readonly transferOnly?: boolean | undefined
  /** Also consider types on a tile-memory heap, whose contents do not outlast a submission. */
  readonly tileMemory?: boolean | undefined
}

/** The options that say how an allocation is placed and how it lives. */
export interface PlacementFields {
  /** `true`: a device memory object of its own. `"preferred"`: the same, unless that cannot be had. */
  readonly dedicated?: boolean | "preferred" | undefined
  /** Use existing blocks only. */
  readonly neverAllocate?: boolean | undefined
  /** Fail, or take the next best type, before reserving past a heap's budget. */
  readonly withinBudget?: boolean | undefined
  /** Keep it mapped, with a `view`, if it lands in mappable memory. */
  readonly mapped?: boolean | undefined
  /** It may be evicted once it has gone unused for the frames in use. */
  readonly canBecomeLost?: boolean | undefined
  /** It may evict `canBecomeLost` allocations. */
  readonly canMakeOtherLost?: boolean | undefined
  /** Defragmentation may move it. */
  readonly movable?: boolean | undefined
  /** From 0 to 1, default 0.5: how hard the driver should try to keep it resident. Ignored without the extension. */
  readonly priority?: number | undefined
  /** It can be exported as this type of handle. Outside an exportable pool, it then has memory of its own. */
  readonly exportable?: "opaque-fd" | undefined
  /** Shown in errors, statistics, dumps and leak reports. */
  readonly name?: string | undefined
}

/** The size and shape of the bytes. */
export interface ExtentFields {
  /** In bytes, from 1 to 2^53 - 1. */
  readonly size: number
  /** A power of two. Default 1. */
  readonly alignment?: number | undefined
  /** Default `"buffer"`. */
  readonly kind?: Kind | undefined
}

/** The combinations of selection options that make sense. */
export type SelectionRules =
  | {
      readonly hostAccess?: undefined
      readonly allowTransferInstead?: false | undefined
      readonly transferOnly?: false | undefined
    }
  | { readonly usage: AutoUsage; readonly allowTransferInstead?: false | undefined }
  | { readonly usage: AutoUsage; readonly hostAccess: HostAccess }

/** The combinations of placement options that make sense. */
export type PlacementRules = (
  { readonly dedicated?: false | "preferred" | undefined } | { readonly neverAllocate?: false | undefined }
) &
  ({ readonly mapped?: false | undefined } | { readonly canBecomeLost?: false | undefined })

/** A request to choose a memory type. Nothing is required, and an allocation's request will do. */
export type Selection = SelectionFields & Partial<ExtentFields> & PlacementFields & SelectionRules

/** A request to allocate. Only `size` is required. */
export type MemoryRequest = ExtentFields & SelectionFields & PlacementFields & SelectionRules & PlacementRules

/** Every field of a request, before the rules between them are checked. */
export type Encoded = ExtentFields & SelectionFields & PlacementFields

/** The schema of a request to allocate. */
export const MemoryRequest: Schema.Schema<MemoryRequest, Encoded> = Schema.make(
  Fields.pipe(Schema.filter((request) => checkAllocation(request)?.message)).ast
)

/** The schema of a request to choose a memory type. */
export const Selection: Schema.Schema<Selection, Partial<Encoded>> = Schema.make(
  Schema.Struct({ ...Fields.fields, size: Schema.optional(Schema.Number) }).pipe(
    Schema.filter((request) => checkSelection(request)?.message)
  ).ast
)
