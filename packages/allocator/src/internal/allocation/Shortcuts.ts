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

/** The same for a request that sets no other option than these, as a link of a chain. */
interface Plain extends Pick<Request, "usage" | "kind" | "memoryTypeBits">, Pick<Shortcut, "traits" | "list"> {
  readonly tag: number
  readonly next: Plain | undefined
}

/** For the allocator's own memory, and for each pool. */
const REMEMBERED = 32

/** An index into `kinds`, or -1. */
const kindIndex = (kind: unknown): number =>
  kind === "buffer" || kind === undefined ? 0 : kind === "optimal-image" ? 2 : kind === "linear-image" ? 1 : -1

const bit = (flag: unknown): number => (flag === undefined || flag === false ? 0 : flag === true ? 1 : -1)

/** Every option that is not a number or a pool, as bits. It is negative if one is malformed, or asks for own memory. */
const choicesOf = (request: Request): number => {
  const { hostAccess } = request
  const access = hostAccess === undefined ? 0 : hostAccess === "random" ? 1 : hostAccess === "sequential-write" ? 2 : -1
  return (
    (usageIndex(request.usage) << 2) |
    kindIndex(request.kind) |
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
  /** Plain requests are most requests, and they skip the search. */
  private plain: Plain | undefined = undefined
  private plainCount = 0
  private readonly all: Array<Shortcut> = []
  private byPool = new WeakMap<object, Array<Shortcut>>()

  constructor(
    private readonly maps: Maps,
    private readonly lifetimes: Lifetimes
  ) {}

  allocate(request: Request): AllocationRecord | undefined {
    if (typeof request !== "object" || request === null) return undefined
    // The checks are written out, since V8 inlines only so much, and making the allocation needs all of that.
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
    const { alignment = 1, kind, memoryTypeBits, name, size, usage } = request
    let shortcut = isPlain ? this.plain : undefined
    while (
      shortcut !== undefined &&
      (shortcut.usage !== usage || shortcut.kind !== kind || shortcut.memoryTypeBits !== memoryTypeBits)
    ) {
      shortcut = shortcut.next
    }
    const isOrdinary =
      typeof size === "number" &&
      (size | 0) === size &&
      size > 0 &&
      typeof alignment === "number" &&
      (alignment & -alignment) === alignment &&
      alignment > 0 &&
      (name === undefined || typeof name === "string")
    if (shortcut === undefined || !isOrdinary) {
      const known = this.find(request)
      if (known === undefined) return undefined
      if (isPlain && shortcut === undefined && this.plainCount++ < REMEMBERED) {
        const { list, traits } = known
        this.plain = { usage, kind, memoryTypeBits, list, traits, tag: tagOf(traits), next: this.plain }
      }
      return this.withOptions(request, known)
    }
    const { list, tag, traits } = shortcut
    const aligned = list.alignmentFor(alignment)
    const upper = list.gapFor(size, aligned, tag)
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
    this.plain = undefined
    this.all.length = 0
    this.byPool = new WeakMap()
  }

  private withOptions(request: Request, { list, traits }: Shortcut): AllocationRecord | undefined {
    const { alignment = 1, name, size } = request
    if (!suits(size, alignment, name)) return undefined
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
