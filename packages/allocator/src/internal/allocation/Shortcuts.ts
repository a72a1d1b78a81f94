/**
 * The fast path. It remembers the best list for options that the long way has accepted, and serves a request with
 * the same options from a gap there. It reports no error and makes no device call: whatever it cannot serve goes
 * the long way, which finds the same gap if there is one.
 */
import { isPowerOfTwo, isSize } from "@heapwright/core/internal/arithmetic"
import type { Maps } from "../mapping/Maps.js"
import type { AllocationList } from "./AllocationList.js"
import type { AllocationRecord } from "./AllocationRecord.js"
import type { Lifetimes } from "./Lifetimes.js"
import { LOSABLE, MAPPED, type Request, tagOf, traitsOf } from "./request.js"
import { usageIndex } from "./Routes.js"

/** The options of an accepted request, and where it goes first. */
interface Shortcut {
  readonly choices: number
  readonly memoryTypeBits: number | undefined
  readonly requiredFlags: number | undefined
  readonly preferredFlags: number | undefined
  readonly priority: number | undefined
  readonly traits: number
  readonly list: AllocationList
}

/** For the allocator's own memory, and for each pool. */
const REMEMBERED = 32

/** An index into `kinds`, or -1. */
const kindIndex = (kind: unknown): number =>
  kind === "buffer" || kind === undefined ? 0 : kind === "optimal-image" ? 2 : kind === "linear-image" ? 1 : -1

/** Six bits, or negative if either index is. */
const keyOf = (request: Request): number => (usageIndex(request.usage) << 2) | kindIndex(request.kind)

const bit = (flag: unknown): number => (flag === undefined || flag === false ? 0 : flag === true ? 1 : -1)

/** Every option that is not a number or a pool, as bits. It is negative if one is malformed, or asks for own memory. */
const choicesOf = (request: Request): number => {
  const { hostAccess } = request
  const access = hostAccess === undefined ? 0 : hostAccess === "random" ? 1 : hostAccess === "sequential-write" ? 2 : -1
  return (
    keyOf(request) |
    (access << 6) |
    (bit(request.allowTransferInstead) << 8) |
    (bit(request.transferOnly) << 9) |
    (bit(request.tileMemory) << 10) |
    (bit(request.neverAllocate) << 11) |
    (bit(request.withinBudget) << 12) |
    (bit(request.mapped) << 13) |
    (bit(request.canBecomeLost) << 14) |
    (bit(request.canMakeOtherLost) << 15) |
    (bit(request.movable) << 16) |
    (bit(request.fromTop) << 17) |
    (bit(request.dedicated) === 0 && request.exportable === undefined ? 0 : -1)
  )
}

/** The checks that remembered options do not settle. */
const suits = (size: unknown, alignment: unknown, name: unknown): boolean =>
  isSize(size) && isPowerOfTwo(alignment) && (name === undefined || typeof name === "string")

export class Shortcuts {
  /** By key, the latest for a request that sets no more than its kind, usage and mask. Those are most requests, and they skip the search. */
  private readonly plain: Array<Shortcut | undefined> = Array.from({ length: 64 })
  private readonly all: Array<Shortcut> = []
  private byPool = new WeakMap<object, Array<Shortcut>>()

  constructor(
    private readonly maps: Maps,
    private readonly lifetimes: Lifetimes
  ) {}

  allocate(request: Request): AllocationRecord | undefined {
    if (typeof request !== "object" || request === null) return undefined
    // Written out, this makes the method too long for V8 to inline half of it into each caller.
    const isPlain =
      request.pool === undefined &&
      request.requiredFlags === undefined &&
      request.preferredFlags === undefined &&
      request.hostAccess === undefined &&
      request.allowTransferInstead === undefined &&
      request.transferOnly === undefined &&
      request.tileMemory === undefined &&
      request.dedicated === undefined &&
      request.neverAllocate === undefined &&
      request.withinBudget === undefined &&
      request.mapped === undefined &&
      request.canBecomeLost === undefined &&
      request.canMakeOtherLost === undefined &&
      request.movable === undefined &&
      request.priority === undefined &&
      request.exportable === undefined &&
      request.fromTop === undefined
    const key = isPlain ? keyOf(request) : -1
    const shortcut = key < 0 ? undefined : this.plain[key]
    if (shortcut === undefined || shortcut.memoryTypeBits !== request.memoryTypeBits)
      return this.withOptions(request, key)
    const { list, traits } = shortcut
    const { alignment = 1, name, size } = request
    if (!suits(size, alignment, name)) return undefined
    const aligned = list.alignmentFor(alignment)
    const upper = list.gapFor(size, aligned, tagOf(traits))
    return upper === 0 ? undefined : list.place(upper, size, 0, size, aligned, traits, name)
  }

  /** The request must have been served from `list`, as its first choice. */
  remember(request: Request, list: AllocationList): void {
    const choices = choicesOf(request)
    if (choices < 0 || this.find(request) !== undefined) return
    const { memoryTypeBits, preferredFlags, priority, requiredFlags } = request
    const shortcut = {
      choices,
      memoryTypeBits,
      requiredFlags,
      preferredFlags,
      priority,
      traits: traitsOf(request),
      list
    }
    const known = list.pool === undefined ? this.all : (this.byPool.get(list.pool) ?? [])
    if (list.pool !== undefined) this.byPool.set(list.pool, known)
    if (known.unshift(shortcut) > REMEMBERED) known.pop()
  }

  /** For the close, which the fast path does not stop to check. */
  forget(): void {
    this.plain.fill(undefined)
    this.all.length = 0
    this.byPool = new WeakMap()
  }

  private withOptions(request: Request, plainKey: number): AllocationRecord | undefined {
    const shortcut = this.find(request)
    const { alignment = 1, name, size } = request
    if (shortcut === undefined || !suits(size, alignment, name)) return undefined
    if (plainKey >= 0) this.plain[plainKey] = shortcut
    const { list, traits } = shortcut
    const aligned = list.alignmentFor(alignment)
    const upper = list.retired ? 0 : list.find(size, aligned, traits)
    if (upper === 0 || ((traits & MAPPED) !== 0 && list.mappable && !this.maps.isPinned(list.blockOf(upper))))
      return undefined
    const record = list.place(upper, size, 0, size, aligned, traits, name)
    if ((traits & LOSABLE) !== 0) this.lifetimes.markUsed(record)
    return record
  }

  private find(request: Request): Shortcut | undefined {
    const choices = choicesOf(request)
    for (const shortcut of request.pool === undefined ? this.all : (this.byPool.get(request.pool) ?? [])) {
      if (
        shortcut.choices === choices &&
        shortcut.memoryTypeBits === request.memoryTypeBits &&
        shortcut.requiredFlags === request.requiredFlags &&
        shortcut.preferredFlags === request.preferredFlags &&
        shortcut.priority === request.priority
      ) {
        return shortcut
      }
    }
    return undefined
  }
}
