/**
 * The allocator's state, in plain synchronous code. No operation yields, so no fiber sees one half done. Functions
 * here and around it return an error in place of a result; the services turn that into an Effect.
 */
import { type DeviceError, DeviceLost, InvalidHandle, type MemoryRequest } from "@heapwright/core"
import type { Options } from "../../Allocator.js"
import type { Command, Device, Handle } from "../../Device.js"
import type { Pool } from "../../Pool.js"
import type { View } from "../../View.js"
import { Debugger } from "../observe/Debugger.js"
import { Recorder } from "../observe/Recorder.js"
import type { ResourceRecord } from "../resource/ResourceRecord.js"
import { Staging } from "../transfer/Staging.js"
import type { AllocationRecord } from "./AllocationRecord.js"
import type { BlockList } from "./BlockList.js"
import { Blocks } from "./Blocks.js"
import { deviceError } from "./failures.js"
import { type HeapBook, Heaps } from "./Heaps.js"
import { free } from "./lifetime.js"
import { Pending } from "./Pending.js"
import { Routes } from "./Routes.js"
import { Shortcuts } from "./Shortcuts.js"
import { type AllocateFailure, transact } from "./Transaction.js"
import { ViewRecord } from "./ViewRecord.js"
import { Waiters } from "./Waiters.js"

export type EngineRequest = MemoryRequest.Encoded & {
  readonly pool?: Pool | undefined
  readonly fromTop?: boolean | undefined
}

export class Engine {
  readonly framesInUse: number
  readonly heaps: Heaps
  readonly blocks = new Blocks(this)
  readonly routes = new Routes(this)
  readonly waiters = new Waiters(this)
  readonly pending: Pending
  readonly staging: Staging
  readonly lists = new Set<BlockList>()
  /** Every resource that has not been destroyed. */
  readonly resources = new Set<ResourceRecord>()
  readonly debug: Debugger | undefined
  readonly recorder: Recorder | undefined
  /** Something must see each allocation and each free, so both take the long way. */
  readonly isInstrumented: boolean
  frame = 0
  /** Counts the uses of allocations that can be lost. */
  useCount = 0
  closed = false

  private readonly shortcuts = new Shortcuts(this)

  constructor(
    readonly device: Device,
    options: Options
  ) {
    this.framesInUse = options.framesInUse ?? 2
    this.heaps = new Heaps(device, options.heapLimits ?? {})
    this.pending = new Pending(device, () => this.waiters.giveUp())
    this.staging = new Staging(this, options.stagingBytes)
    this.debug = options.debug ? new Debugger(this, options.debug) : undefined
    this.recorder = options.trace === undefined ? undefined : new Recorder(this, options.trace)
    this.isInstrumented = this.debug !== undefined || this.recorder !== undefined
  }

  allocate(request: EngineRequest, origin?: string): AllocationRecord | AllocateFailure {
    return this.shortcuts.allocate(request) ?? this.allocateSlowly(request, origin)
  }

  /** The allocation must be this engine's. A second free is harmless. */
  free(record: AllocationRecord): Error | undefined {
    if (record.attachments !== undefined || this.isInstrumented) return free(record)
    const { block } = record
    const { list } = block
    if (!list.holds(record)) return undefined
    if (list.remove(record)) this.blocks.emptied(block)
    this.waiters.wake()
    return undefined
  }

  submit(commands: ReadonlyArray<Command>): Handle | DeviceError | DeviceLost {
    const fence = this.device.submit(commands)
    if (fence !== "DeviceLost") return typeof fence === "string" ? deviceError("submit", fence) : fence
    this.waiters.giveUp()
    return new DeviceLost({ call: "submit" })
  }

  nextFrame(): number {
    if (this.closed) return this.frame
    this.frame++
    this.recorder?.frame()
    this.blocks.expire()
    this.pending.startFrame(this.frame)
    if (this.heaps.listeners.size > 0) this.heaps.refresh()
    this.waiters.wake()
    return this.frame
  }

  /** Gives back idle staging memory and every empty block, and returns the bytes that the device got. */
  trim(): number {
    const before = this.heaps.reservedBytes
    this.staging.releaseIdle()
    this.recorder?.trimmed()
    this.blocks.trim()
    return before - this.heaps.reservedBytes
  }

  get mightReclaim(): boolean {
    return this.pending.awaitsFence || this.staging.hasIdle
  }

  /** Frees what is only waiting to be noticed. Returns whether there was any. */
  reclaim(): boolean {
    const collected = this.pending.collect()
    return this.staging.releaseIdle() || collected
  }

  usedBytes(heap?: HeapBook): number {
    let bytes = 0
    for (const list of this.lists) if (heap === undefined || list.heap === heap) bytes += list.usedBytes
    return bytes
  }

  persistentView(record: AllocationRecord): View {
    return ViewRecord.persistent(record)
  }

  /** From now on every request fails. */
  refuseRequests(): void {
    this.closed = true
    this.heaps.asksDriver = false
    this.shortcuts.forget()
  }

  closedError(): InvalidHandle | undefined {
    return this.closed ? new InvalidHandle({ field: "allocator", value: "closed", problem: "stale" }) : undefined
  }

  private allocateSlowly(request: EngineRequest, origin: string | undefined): AllocationRecord | AllocateFailure {
    const result = transact(this, [request], { origin })
    if (result instanceof Error) return result
    if (!this.isInstrumented) this.shortcuts.remember(request)
    return result[0]!
  }
}
