/**
 * Every failure of the allocator. Each class is also its own schema, and computes its message from its fields.
 */
import * as Schema from "effect/Schema"
import { quote, showBytes } from "./internal/show.js"
import * as MemoryProperty from "./MemoryProperty.js"

const blame = {
  /** The argument or property at fault. */
  field: Schema.String,
  /** Its value, as text. */
  value: Schema.String,
  reason: Schema.String
}

const whichAllocation = {
  allocationName: Schema.optional(Schema.String),
  /** Where the allocation was made, if debug mode records origins. */
  origin: Schema.optional(Schema.String)
}
const subject = (of: { readonly allocationName?: string | undefined; readonly origin?: string | undefined }): string =>
  "The allocation" +
  (of.allocationName === undefined ? "" : ` ${quote(of.allocationName)}`) +
  (of.origin === undefined ? "" : ` (made at ${of.origin})`)
const bullets = (lines: ReadonlyArray<string>): string => lines.map((line) => `\n  - ${line}`).join("")

/** An argument is out of range, of the wrong type, or contradicts another. Nothing was changed. */
export class InvalidRequest extends Schema.TaggedError<InvalidRequest>()("InvalidRequest", blame) {
  override get message(): string {
    return `Invalid ${this.field} (${this.value}): ${this.reason}.`
  }
}

/** A device profile cannot be used at all. Profiles that merely break the specification are accepted. */
export class InvalidProfile extends Schema.TaggedError<InvalidProfile>()("InvalidProfile", blame) {
  override get message(): string {
    return `Unusable device profile: ${this.field} (${this.value}) ${this.reason}.`
  }
}

/** An allocation, resource, pool or pass has ended, or belongs to another allocator. Nothing was changed. */
export class InvalidHandle extends Schema.TaggedError<InvalidHandle>()("InvalidHandle", {
  field: blame.field,
  value: blame.value,
  problem: Schema.Literal("stale", "foreign")
}) {
  override get message(): string {
    const what = `Invalid ${this.field} (${this.value})`
    if (this.problem === "stale") return `${what}: it has already ended. Use it before it is freed or its scope closes.`
    const hint = this.field === "allocation" ? " For a buffer or an image, pass its allocation." : ""
    return `${what}: it is no ${this.field} that this allocator made.${hint}`
  }
}

/** No memory type suits the request, or the device lacks a feature that it needs. */
export class FeatureNotPresent extends Schema.TaggedError<FeatureNotPresent>()("FeatureNotPresent", {
  /** What is missing, and what to do about it. */
  reason: Schema.String,
  /** Why each memory type was ruled out. Empty when the missing thing is not a memory type. */
  rejections: Schema.Array(
    Schema.Struct({ memoryTypeIndex: Schema.Number, propertyFlags: Schema.Number, reason: Schema.String })
  )
}) {
  override get message(): string {
    const lines = this.rejections.map(
      (type) => `type ${type.memoryTypeIndex} (${MemoryProperty.format(type.propertyFlags)}) ${type.reason}`
    )
    return this.reason + bullets(lines)
  }
}

/** The device cannot make an image of this format with this tiling, usage or size. */
export class FormatNotSupported extends Schema.TaggedError<FormatNotSupported>()("FormatNotSupported", {
  format: Schema.String,
  reason: Schema.String
}) {
  override get message(): string {
    return `The device does not support this ${this.format} image: ${this.reason}.`
  }
}

/** For each obstacle: what it is, and what helps against it. */
const obstacles = {
  "heap-full": ["the heap is full", "Free something."],
  "heap-limit": ["the heap's limit is reached", "Free something, or raise heapLimits."],
  budget: ["the heap's budget is used up", "Free something, or ask without withinBudget."],
  "too-large": ["it is larger than one piece of memory can be here", "Ask for it in smaller parts."],
  "pool-full": ["the pool has all the blocks that it may have", "Free something in it, or raise its maxBlocks."],
  "never-allocate": ["neverAllocate forbids a new block", "Ask without neverAllocate."],
  count: ["the device allows no more memory objects", "Make fewer dedicated allocations."],
  device: ["the device refused", "Other programs may hold the rest: free something, or try again later."]
} as const

type Attempt = OutOfDeviceMemory["attempts"][number]

/** Types that met the same obstacle in one heap share a line. A size that no heap could take needs only one. */
const causesOf = ({ attempts, limit }: OutOfDeviceMemory): Array<string> => {
  if (limit !== undefined)
    return [`the ${limit.name === "budget" ? "pool" : "device"}'s ${limit.name} is ${exactly(limit.bytes)}`]
  const groups = new Map<string, Array<Attempt>>()
  for (const attempt of attempts) {
    const key = `${attempt.heapIndex} ${attempt.obstacle}`
    groups.set(key, [...(groups.get(key) ?? []), attempt])
  }
  return [...groups.values()].map((group) => {
    const { capacityBytes, heapIndex, obstacle, reservedBytes, usedBytes } = group[0]!
    const types = `type${group.length > 1 ? "s" : ""} ${group.map((each) => each.memoryTypeIndex).join(", ")}`
    const largest = Math.max(...group.map((each) => each.largestFreeBytes))
    return (
      `${types}: ${obstacles[obstacle][0]} (heap ${heapIndex}: ${showBytes(usedBytes)} used, ` +
      `${showBytes(reservedBytes)} reserved of ${showBytes(capacityBytes)}; ${showBytes(largest)} free in one piece)`
    )
  })
}

/** The advice is for the best type that could ever hold the request. */
const adviceFor = (attempts: ReadonlyArray<Attempt>, bytes: number, inPool: boolean): string => {
  const best = attempts.find(({ capacityBytes, obstacle }) => obstacle !== "too-large" && capacityBytes >= bytes)
  if (best === undefined) {
    const raisable = attempts.find(({ obstacle }) => obstacle === "heap-limit" || obstacle === "budget")?.obstacle
    const other =
      raisable === undefined ? "" : raisable === "budget" ? ", or without withinBudget" : ", or raise heapLimits"
    return attempts.length === 0 ? "Ask for less, or free something." : `Ask for less${other}.`
  }
  // The figures are the heap's, which say nothing of a pool's own free bytes.
  const isScattered = !inPool && best.obstacle !== "never-allocate" && best.reservedBytes - best.usedBytes >= bytes
  return (
    obstacles[best.obstacle][1] +
    (isScattered ? " There are enough free bytes in pieces, so defragmenting may help." : "")
  )
}

const exactly = (bytes: number): string => (bytes < 1024 ? `${bytes} bytes` : `${showBytes(bytes)} (${bytes} bytes)`)

const inPool = (pool?: { readonly name?: string | undefined; readonly blockSize?: number | undefined }): string =>
  pool === undefined
    ? ""
    : (pool.name === undefined ? " in a pool" : ` in the pool ${quote(pool.name)}`) +
      (pool.blockSize === undefined ? "" : `, whose blocks hold ${showBytes(pool.blockSize)}`)

/** There is no room. `attempts` has the state of each memory type that was tried. */
export class OutOfDeviceMemory extends Schema.TaggedError<OutOfDeviceMemory>()("OutOfDeviceMemory", {
  /** The operation that ran out: `allocate`, `staging` for a transfer's own memory, or the name of a device call. */
  call: Schema.String,
  /** The bytes asked for, when the operation was an allocation. */
  requestedBytes: Schema.optional(Schema.Number),
  ...whichAllocation,
  /** The limit of the device that the size is past, or the `budget` of a pool of buffers. */
  limit: Schema.optional(Schema.Struct({ name: Schema.String, bytes: Schema.Number })),
  /** The pool that the request was for. */
  pool: Schema.optional(
    Schema.Struct({ name: Schema.optional(Schema.String), blockSize: Schema.optional(Schema.Number) })
  ),
  attempts: Schema.Array(
    Schema.Struct({
      memoryTypeIndex: Schema.Number,
      heapIndex: Schema.Number,
      obstacle: Schema.Literal(
        "heap-full",
        "heap-limit",
        "budget",
        "too-large",
        "pool-full",
        "never-allocate",
        "count",
        "device"
      ),
      /** The heap's size, or its limit or budget where that was in the way. */
      capacityBytes: Schema.Number,
      /** The heap's bytes in device memory objects. */
      reservedBytes: Schema.Number,
      /** The heap's bytes in live allocations. */
      usedBytes: Schema.Number,
      /** The largest free range in the blocks that the request could use. */
      largestFreeBytes: Schema.Number
    })
  )
}) {
  override get message(): string {
    if (this.requestedBytes === undefined) return `Out of device memory in ${this.call}. Free some and try again.`
    const name = this.allocationName === undefined ? "" : ` named ${quote(this.allocationName)}`
    const origin = this.origin === undefined ? "" : `, asked for at ${this.origin}`
    const purpose = this.call === "staging" ? " of a transfer's staging memory" : name + inPool(this.pool) + origin
    const advice =
      this.limit === undefined
        ? adviceFor(this.attempts, this.requestedBytes, this.pool !== undefined)
        : this.limit.name === "budget"
          ? "Free slices and let the device finish with them, or raise the budget."
          : obstacles["too-large"][1]
    return `Out of device memory for ${exactly(this.requestedBytes)}${purpose}. ${advice}${bullets(causesOf(this))}`
  }
}

/** The driver ran out of the host's memory. */
export class OutOfHostMemory extends Schema.TaggedError<OutOfHostMemory>()("OutOfHostMemory", { call: Schema.String }) {
  override get message(): string {
    return `Out of host memory in ${this.call}. Free some of the process's memory and try again.`
  }
}

/** The driver could not map a block, most often for lack of address space. */
export class MemoryMapFailed extends Schema.TaggedError<MemoryMapFailed>()("MemoryMapFailed", {
  memoryTypeIndex: Schema.Number,
  blockBytes: Schema.Number
}) {
  override get message(): string {
    return (
      `The driver could not map a block of ${showBytes(this.blockBytes)} of type ${this.memoryTypeIndex}. ` +
      `Close other views and try again.`
    )
  }
}

/** The device allows no more memory objects. */
export class TooManyObjects extends Schema.TaggedError<TooManyObjects>()("TooManyObjects", {
  count: Schema.Number,
  limit: Schema.Number
}) {
  override get message(): string {
    return (
      `The device allows no more memory objects (${this.count} live; its stated limit is ${this.limit}). ` +
      `Make fewer dedicated allocations, or give pools larger blocks.`
    )
  }
}

/** The device stopped working. Scopes still close. */
export class DeviceLost extends Schema.TaggedError<DeviceLost>()("DeviceLost", { call: Schema.String }) {
  override get message(): string {
    return `The device was lost (seen in ${this.call}). Close its layer and build a new one.`
  }
}

/** The driver gave `VK_ERROR_UNKNOWN`, `VK_ERROR_VALIDATION_FAILED`, or a result that the call should not have. */
export class DriverError extends Schema.TaggedError<DriverError>()("DriverError", {
  call: Schema.String,
  result: Schema.String
}) {
  override get message(): string {
    return `The driver failed ${this.call} with the result ${this.result}. The validation layer may say why.`
  }
}

/** The allocation is in memory that the host cannot map. */
export class NotHostVisible extends Schema.TaggedError<NotHostVisible>()("NotHostVisible", {
  ...whichAllocation,
  memoryTypeIndex: Schema.Number,
  propertyFlags: Schema.Number
}) {
  override get message(): string {
    return (
      `${subject(this)} is in memory type ${this.memoryTypeIndex} ` +
      `(${MemoryProperty.format(this.propertyFlags)}), which cannot be mapped. ` +
      `Ask for a usage such as "cpu-to-gpu", check Mapping.isMappable first, or use Transfer.`
    )
  }
}

/** The allocation was evicted to make room for another. */
export class AllocationLost extends Schema.TaggedError<AllocationLost>()("AllocationLost", {
  ...whichAllocation,
  lastUsedFrame: Schema.Number,
  lostFrame: Schema.Number
}) {
  override get message(): string {
    return (
      `${subject(this)} was evicted in frame ${this.lostFrame}, after its last use in frame ` +
      `${this.lastUsedFrame}. Allocate it again, and touch it in each frame that uses it.`
    )
  }
}

/** A view was used after its scope closed or its allocation was freed. No memory was touched. */
export class ViewClosed extends Schema.TaggedError<ViewClosed>()("ViewClosed", whichAllocation) {
  override get message(): string {
    return `${subject(this)} is no longer open through this view. Use a view inside its scope.`
  }
}

/** Debug mode found bytes written outside an allocation. */
export class MemoryOverrun extends Schema.TaggedError<MemoryOverrun>()("MemoryOverrun", {
  overruns: Schema.Array(
    Schema.Struct({
      ...whichAllocation,
      size: Schema.Number,
      /** The first damaged byte, counted from the allocation's start: negative before it, `size` or more after it. */
      at: Schema.Number
    })
  )
}) {
  override get message(): string {
    const lines = this.overruns.map(
      (overrun) => `${subject(overrun)} of ${overrun.size} bytes was written at byte ${overrun.at}`
    )
    return `Memory was written outside an allocation.${bullets(lines)}`
  }
}

/** A line of a trace cannot be read. */
export class InvalidTrace extends Schema.TaggedError<InvalidTrace>()("InvalidTrace", {
  line: Schema.Number,
  reason: Schema.String
}) {
  override get message(): string {
    return `Line ${this.line} of the trace: ${this.reason}`
  }
}

/** A device report or a dump cannot be read, or describes no memory. */
export class InvalidReport extends Schema.TaggedError<InvalidReport>()("InvalidReport", {
  problem: Schema.Literal("syntax", "truncated", "no-memory", "unusable", "unrecognised", "too-large"),
  line: Schema.optional(Schema.Number),
  reason: Schema.String
}) {
  override get message(): string {
    return this.line === undefined ? this.reason : `Line ${this.line}: ${this.reason}`
  }
}

/** The schema of any error above, for sending one across a process boundary. */
export const HeapwrightError = Schema.Union(
  InvalidRequest,
  InvalidProfile,
  InvalidHandle,
  FeatureNotPresent,
  FormatNotSupported,
  OutOfDeviceMemory,
  OutOfHostMemory,
  MemoryMapFailed,
  TooManyObjects,
  DeviceLost,
  DriverError,
  NotHostVisible,
  AllocationLost,
  ViewClosed,
  MemoryOverrun,
  InvalidTrace,
  InvalidReport
)

/** Any error above. */
export type HeapwrightError = typeof HeapwrightError.Type

/** The ways in which any device call that has a result can fail. Only a submit or a wait can add `DeviceLost`. */
export type DeviceError = OutOfDeviceMemory | OutOfHostMemory | DriverError
