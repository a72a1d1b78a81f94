/** What the command hands to the page's script, as JSON. */

/** Device memory objects, and the allocations in them. */
export interface Counts {
  readonly blockCount: number
  readonly reservedBytes: number
  readonly allocationCount: number
  readonly usedBytes: number
}

/** What is bound to an allocation. `image` is one of unknown tiling. */
export type Kind = "buffer" | "optimal-image" | "linear-image" | "image" | "unknown"

/** The state of a run after one of its operations, which count from 0. */
export interface Instant {
  readonly operation: number
  readonly line: number
  readonly frame: number
}

/** Something is there from the instant of its birth, and gone at that of its death, if it has one. */
export interface Life {
  readonly born: Instant
  readonly died: Instant | undefined
}

/** A tuple, since a page may hold hundreds of thousands. Text that is absent is empty. Only a run has lives. */
export type Allocation = readonly [
  offset: number,
  size: number,
  kind: Kind,
  usage: number,
  name: string,
  data: string,
  life?: Life
]

/** One device memory object. */
export interface Block {
  /** Its number in the dump. A dedicated allocation's block has none. */
  readonly id: string | undefined
  readonly size: number
  /** The custom pool that owns it. */
  readonly pool: string | undefined
  readonly mapped: boolean
  /** By offset. */
  readonly allocations: ReadonlyArray<Allocation>
}

/** A memory type, with its blocks. */
export interface MemoryType extends Counts {
  readonly index: number
  readonly flags: ReadonlyArray<string>
  readonly blocks: ReadonlyArray<Block>
}

/** A heap, with its types. */
export interface Heap extends Counts {
  readonly index: number
  /** 0 where a capture does not state it. */
  readonly size: number
  readonly budget: number | undefined
  readonly flags: ReadonlyArray<string>
  readonly types: ReadonlyArray<MemoryType>
}

/** An allocator at one instant. */
export interface MemoryMap {
  readonly total: Counts
  readonly heaps: ReadonlyArray<Heap>
  /** Whether the dump lists blocks, and not only totals. */
  readonly detailed: boolean
  readonly notices: ReadonlyArray<string>
}

/** The extremes of a run of operations, with the line and frame of its first. */
export interface Sample {
  readonly line: number
  readonly frame: number
  readonly leastLive: number
  readonly mostLive: number
  readonly mostReserved: number
}

/** A heap without its contents. */
export interface HeapOutline extends Pick<Heap, "index" | "size" | "budget" | "flags"> {
  readonly types: ReadonlyArray<Pick<MemoryType, "index" | "flags">>
}

/** A run in a bounded number of samples, for all heaps or for one. */
export interface Lane {
  /** Its place among the history's heaps. */
  readonly heap: number | undefined
  readonly samples: ReadonlyArray<Sample>
}

/** An instant that is worth a button. */
export interface Landmark {
  readonly label: string
  readonly operation: number
}

/** A life as differences, which take few digits: its birth from that of the entry before, and its death from its birth. */
export type PackedLife = ReadonlyArray<number>

/** A block of a run. `heap` is its heap's place among the history's. */
export type PastBlock = readonly [PackedLife, heap: number, type: number, Omit<Block, "allocations">]

/** An allocation of a run. `block` is its block's place among the history's, and `kind` its place in `kinds`. */
export type PastAllocation = readonly [
  PackedLife,
  block: number,
  offset: number,
  size: number,
  kind: number,
  usage: number,
  name: string
]

/** A run: its timeline, and all that is live at any of its moments. */
export interface History {
  readonly operations: number
  readonly heaps: ReadonlyArray<HeapOutline>
  /** The first is of all heaps. */
  readonly lanes: ReadonlyArray<Lane>
  /** The operations in each sample of a lane but the last. */
  readonly sampleStride: number
  /** The instants that have a map, in order: one in each `momentStride` operations, the landmarks and the last. */
  readonly moments: ReadonlyArray<readonly [operation: number, line: number, frame: number]>
  readonly momentStride: number
  /** The first is shown first. */
  readonly landmarks: ReadonlyArray<Landmark>
  /** Both by birth. */
  readonly blocks: ReadonlyArray<PastBlock>
  readonly allocations: ReadonlyArray<PastAllocation>
  /** What the maps leave out. */
  readonly notices: ReadonlyArray<string>
}

/** A figure at the top of a page. */
export type Figure = readonly [term: string, value: string, note: string]

/** How a replay went. */
export type Verdict = "fits" | "spills" | "fails"

/** Everything on a page. It has a map or a history. */
export interface Page {
  readonly title: string
  /** What it was made from. */
  readonly subject: string
  readonly device: string | undefined
  readonly figures: ReadonlyArray<Figure>
  readonly verdict?: { readonly word: Verdict; readonly lines: ReadonlyArray<string> }
  /** What the figures rest on. */
  readonly notes?: ReadonlyArray<string>
  readonly map?: MemoryMap
  readonly history?: History
}
