/** Staging memory: two mapped buffers, so that the host fills one while the device drains the other. */
import { BufferUsage, MemoryMapFailed, OutOfDeviceMemory } from "@heapwright/core"
import type { AllocationRecord } from "../allocation/AllocationRecord.js"
import type { Observers } from "../allocation/Observers.js"
import { INTERNAL } from "../allocation/request.js"
import type { AllocateFailure, Gate } from "../allocation/Requests.js"
import { isOutOfRoom } from "../allocation/shortage.js"
import { Chain } from "../base/Chain.js"
import type { HeapBook } from "../heap/HeapBook.js"
import type { Reclaimer } from "../heap/Heaps.js"
import { nextSmaller } from "../policy/growth.js"
import type { BufferBlueprint } from "../resource/blueprints.js"
import type { ResourceRecord } from "../resource/ResourceRecord.js"
import type { Resources } from "../resource/Resources.js"

const LANES = 2
const SMALLEST_LANE = 64 * 1024
/** A longer lane is only faster, which is not worth evicting more for. */
const EVICTING_LANE = 2 ** 20
/** After a shortage it makes do with what it got for this many frames, or this many transfers within one frame. */
const MODEST_FRAMES = 120
const MODEST_TRANSFERS = 64

const laneMemory = { usage: "auto-prefer-host", hostAccess: "random", mapped: true, dedicated: "preferred" } as const

export const leastStagingBytes = LANES * SMALLEST_LANE

export const isShort = (result: unknown): boolean => isOutOfRoom(result) || result instanceof MemoryMapFailed

export interface Lane {
  readonly buffer: ResourceRecord<BufferBlueprint>
  readonly memory: AllocationRecord
  readonly size: number
}

export class Staging implements Reclaimer {
  readonly largestLane: number
  private idle: Array<Lane> = []
  private busy = 0
  /** While memory is short, the lanes that there are must do. */
  private shortage: { readonly frame: number; transfers: number } | undefined
  /** Transfers that wait for a lane. One is woken for each lane that comes back. */
  private readonly queue = new Chain<() => void>()

  constructor(
    readonly resources: Resources,
    private readonly gate: Gate,
    private readonly observers: Observers,
    bytes = 32 * 2 ** 20
  ) {
    const { maxBufferSize = Infinity, maxMemoryAllocationSize } = resources.register.device.profile.limits
    this.largestLane = 2 ** Math.floor(Math.log2(Math.min(bytes / LANES, maxBufferSize, maxMemoryAllocationSize)))
  }

  /** A transfer is about to take its first lane. */
  noteTransfer(): void {
    const { shortage } = this
    if (shortage === undefined) return
    const frames = this.resources.register.timeline.frame - shortage.frame
    if (frames >= MODEST_FRAMES || (frames === 0 && ++shortage.transfers > MODEST_TRANSFERS)) this.shortage = undefined
  }

  /** A lane of at least `least` bytes and as near to `bytes` as memory allows, or `undefined` when one must be waited for. */
  take(bytes: number, least: number, mayEvict: boolean): Lane | AllocateFailure | undefined {
    if (this.busy === LANES) return undefined
    const smallest = Math.min(Math.max(least, SMALLEST_LANE), this.largestLane)
    const wanted = Math.min(2 ** Math.ceil(Math.log2(Math.max(bytes, smallest))), this.largestLane)
    const kept = this.idle.sort((a, b) => a.size - b.size).pop()
    const suits = kept !== undefined && kept.size >= (this.shortage === undefined ? wanted : smallest)
    if (!suits && kept !== undefined) this.gate.giveBack(kept.memory)
    if (!suits && this.shortage !== undefined && this.busy > 0) return undefined
    let lane = suits ? kept : this.create(wanted, smallest, false)
    if (isShort(lane) && this.busy > 0) return undefined
    if (isOutOfRoom(lane) && mayEvict)
      lane = this.create(Math.max(Math.min(wanted, EVICTING_LANE), smallest), smallest, true)
    if (!(lane instanceof Error)) this.busy++
    if (!(lane instanceof OutOfDeviceMemory) || lane.requestedBytes === undefined) return lane
    return new OutOfDeviceMemory({ call: "staging", requestedBytes: lane.requestedBytes, attempts: lane.attempts })
  }

  /** A lane is not `sound` after a failed flush, which leaves its bytes in doubt. */
  giveBack(lane: Lane, sound: boolean): void {
    this.busy--
    if (sound) this.idle.push(lane)
    else this.gate.giveBack(lane.memory)
    this.wakeNext()
    this.observers.eased()
  }

  /** Calls `wake` when a lane may be free. Returns the function that leaves the queue. */
  enqueue(wake: () => void): () => void {
    const link = this.queue.push(wake)
    return () => void this.queue.remove(link)
  }

  /** A transfer that was woken, and then ended without a lane, passes its turn on with this. */
  wakeNext(): void {
    const { first } = this.queue
    if (first === undefined || this.busy === LANES) return
    this.queue.remove(first)
    first.value()
  }

  spare(heap: HeapBook | undefined): number {
    return this.idleIn(heap).reduce((bytes, { memory }) => bytes + memory.block.size, 0)
  }

  reclaim(heap: HeapBook | undefined): void {
    const lanes = this.idleIn(heap)
    this.idle = this.idle.filter((lane) => !lanes.includes(lane))
    for (const lane of lanes) this.gate.giveBack(lane.memory)
  }

  /** Gives back every idle lane, and says whether there was any. */
  readonly dropIdle = (): boolean => {
    const any = this.idle.length > 0
    this.reclaim(undefined)
    return any
  }

  private idleIn(heap: HeapBook | undefined): Array<Lane> {
    return this.idle.filter(({ memory }) => heap === undefined || memory.list.heap === heap)
  }

  private create(size: number, least: number, canMakeOtherLost: boolean): Lane | AllocateFailure {
    const info = { size, usage: BufferUsage.TransferSrc | BufferUsage.TransferDst, flags: 0 }
    const isLastHope = size === least && this.busy === 0
    const buffer = this.resources.createBound<BufferBlueprint>(
      this.gate,
      { _tag: "Buffer", info },
      "heapwright staging",
      { ...laneMemory, canMakeOtherLost },
      undefined,
      { traits: INTERNAL, patient: !isLastHope, yielding: !isLastHope }
    )
    if (!(buffer instanceof Error)) return { buffer, memory: buffer.allocation!, size }
    if (!isShort(buffer)) return buffer
    this.shortage = { frame: this.resources.register.timeline.frame, transfers: 0 }
    return size > least ? this.create(nextSmaller(size, least), least, canMakeOtherLost) : buffer
  }
}
