/** Staging memory: two mapped buffers, so that the host fills one while the device drains the other. */
import { BufferUsage, OutOfDeviceMemory } from "@heapwright/core"
import * as Effect from "effect/Effect"
import { type AllocationRecord, INTERNAL } from "../engine/AllocationRecord.js"
import type { Engine } from "../engine/Engine.js"
import { isOutOfRoom } from "../engine/shortage.js"
import type { AllocateFailure } from "../engine/Transaction.js"
import { createBound } from "../resource/binding.js"
import type { BufferBlueprint } from "../resource/blueprints.js"
import type { ResourceRecord } from "../resource/ResourceRecord.js"

const LANES = 2
const SMALLEST_LANE = 64 * 1024
/** A longer lane is only faster, which is not worth evicting more for. */
const EVICTING_LANE = 2 ** 20

const laneMemory = { usage: "auto-prefer-host", hostAccess: "random", mapped: true, dedicated: "preferred" } as const

export const leastStagingBytes = LANES * SMALLEST_LANE

export interface Lane {
  readonly buffer: ResourceRecord<BufferBlueprint>
  readonly memory: AllocationRecord
  readonly size: number
}

export class Staging {
  private readonly largestLane: number
  private readonly idle: Array<Lane> = []
  private busy = 0
  private returned = 0
  private readonly listeners = new Set<() => void>()

  constructor(
    private readonly engine: Engine,
    bytes = 32 * 2 ** 20
  ) {
    this.largestLane = 2 ** Math.floor(Math.log2(bytes / LANES))
  }

  get hasIdle(): boolean {
    return this.idle.length > 0
  }

  /** A lane, as near to `bytes` long as memory allows, or `undefined` when one must be waited for. */
  take(bytes: number, mayEvict: boolean): Lane | AllocateFailure | undefined {
    if (this.busy === LANES) return undefined
    const wanted = Math.min(2 ** Math.ceil(Math.log2(Math.max(bytes, SMALLEST_LANE))), this.largestLane)
    const kept = this.idle.sort((a, b) => a.size - b.size).pop()
    if (kept !== undefined && kept.size < wanted) kept.buffer.end()
    let lane = kept !== undefined && kept.size >= wanted ? kept : this.create(wanted, false)
    if (isOutOfRoom(lane) && this.busy > 0) return undefined
    if (isOutOfRoom(lane) && mayEvict) lane = this.create(Math.min(wanted, EVICTING_LANE), true)
    if (!(lane instanceof Error)) this.busy++
    if (!(lane instanceof OutOfDeviceMemory) || lane.requestedBytes === undefined) return lane
    return new OutOfDeviceMemory({ call: "staging", requestedBytes: lane.requestedBytes, attempts: lane.attempts })
  }

  /** A lane is not `sound` after a failed flush, which leaves its bytes in doubt. */
  giveBack(lane: Lane, sound: boolean): void {
    this.busy--
    if (sound) this.idle.push(lane)
    else lane.buffer.end()
    this.returned++
    for (const listener of this.listeners) listener()
    this.listeners.clear()
    this.engine.waiters.wake()
  }

  /** Waits for the first lane to come back after this call, which may be before the Effect runs. */
  laneReturned(): Effect.Effect<void> {
    const { returned } = this
    return Effect.async((resume) => {
      if (this.returned === returned) this.listeners.add(() => resume(Effect.void))
      else resume(Effect.void)
    })
  }

  /** Returns whether there was any to release. */
  releaseIdle(): boolean {
    const lanes = this.idle.splice(0)
    for (const lane of lanes) lane.buffer.end()
    return lanes.length > 0
  }

  private create(size: number, canMakeOtherLost: boolean): Lane | AllocateFailure {
    const info = { size, usage: BufferUsage.TransferSrc | BufferUsage.TransferDst, flags: 0 }
    const memory = { ...laneMemory, canMakeOtherLost }
    const buffer = createBound(this.engine, { _tag: "Buffer", info }, "heapwright staging", memory, {
      traits: INTERNAL
    })
    if (!(buffer instanceof Error)) return { buffer, memory: buffer.allocation!, size }
    return isOutOfRoom(buffer) && size > SMALLEST_LANE ? this.create(size / 2, canMakeOtherLost) : buffer
  }
}
