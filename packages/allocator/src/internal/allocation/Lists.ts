/** All the lists of one allocator. Its own are made as requests first need them. */
import { MemoryProperty } from "@heapwright/core"
import type { ListOptions } from "../block/BlockList.js"
import { type HeapBook, Tally } from "../heap/HeapBook.js"
import type { Heaps } from "../heap/Heaps.js"
import type { Bounds } from "../policy/growth.js"
import { AllocationList, type Owner } from "./AllocationList.js"
import type { PoolRecord } from "./PoolRecord.js"

/**
 * What keeps requests of one memory type apart. Those that the host will map get blocks of their own, so that they
 * drag no others into its address space. A guest is one that could do as well outside a small heap.
 */
export type Use = "device" | "host" | "guest"

const uses: ReadonlyArray<Use> = ["device", "host", "guest"]

/** Priority belongs to a whole memory object, so requests share blocks with others of about the same. */
const PRIORITY_STEPS = 4

export class Lists {
  /** A pool's stays until it has closed and its last block has gone. */
  readonly all = new Set<AllocationList>()
  /** By heap. */
  readonly tallies: ReadonlyArray<Tally>
  /** By priority step and memory type, then by use. */
  private readonly families = new Map<number, Array<AllocationList | undefined>>()

  constructor(
    private readonly heaps: Heaps,
    readonly owner: Owner,
    private readonly boundsIn: (heap: HeapBook) => Bounds,
    readonly hasPriorities: boolean
  ) {
    this.tallies = heaps.all.map(() => new Tally())
  }

  own(memoryTypeIndex: number, use: Use, priority = 0.5): AllocationList {
    const step = Math.round((this.hasPriorities ? priority : 0.5) * PRIORITY_STEPS)
    const key = step * 32 + memoryTypeIndex
    const family = this.families.get(key) ?? []
    const mappable = (this.heaps.profile.memoryTypes[memoryTypeIndex]!.propertyFlags & MemoryProperty.HostVisible) !== 0
    const index = mappable ? uses.indexOf(use) : 0
    const known = family[index]
    if (known !== undefined) return known
    const list = this.make({ memoryTypeIndex, priority: step / PRIORITY_STEPS, isGuest: use === "guest" }, undefined)
    for (const other of family) {
      other?.kin.push(list)
      if (other !== undefined) list.kin.push(other)
    }
    this.families.set(key, family)
    return (family[index] = list)
  }

  /** Those in a heap that are no pool's. */
  ownIn(heap: HeapBook): Array<AllocationList> {
    return [...this.families.values()].flat().filter((list): list is AllocationList => list?.heap === heap)
  }

  make(options: Omit<ListOptions, "bounds">, pool: PoolRecord | undefined): AllocationList {
    const { all, profile } = this.heaps
    const { heapIndex } = profile.memoryTypes[options.memoryTypeIndex]!
    const complete: ListOptions = {
      memoryTypeIndex: options.memoryTypeIndex,
      priority: this.hasPriorities ? options.priority : undefined,
      bounds: this.boundsIn(all[heapIndex]!),
      isGuest: options.isGuest,
      exportable: options.exportable,
      blockSize: options.blockSize,
      minBlocks: options.minBlocks,
      maxBlocks: options.maxBlocks
    }
    const list = new AllocationList(profile, all[heapIndex]!, complete, this.owner, this.tallies[heapIndex]!, pool)
    this.all.add(list)
    return list
  }
}
