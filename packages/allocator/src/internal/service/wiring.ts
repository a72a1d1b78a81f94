/** Builds the floors of one allocator, from the bottom up, and plugs the upper ones into the lower. */
import type { Device } from "../../shapes/driver.js"
import type { Options } from "../../shapes/options.js"
import { type Host, ViewRecord } from "../access/ViewRecord.js"
import { allocationsIn, type Owner } from "../allocation/AllocationList.js"
import { Evictor } from "../allocation/Evictor.js"
import { Lifetimes } from "../allocation/Lifetimes.js"
import { Lists } from "../allocation/Lists.js"
import { Observers } from "../allocation/Observers.js"
import { Placer } from "../allocation/Placer.js"
import { Pools } from "../allocation/Pools.js"
import { MAPPED } from "../allocation/request.js"
import { Requests } from "../allocation/Requests.js"
import { Routes } from "../allocation/Routes.js"
import { Shortcuts } from "../allocation/Shortcuts.js"
import { Timeline } from "../allocation/Timeline.js"
import { Transaction } from "../allocation/Transaction.js"
import { Blocks } from "../block/Blocks.js"
import { Empties } from "../block/Empties.js"
import { Supply } from "../block/Supply.js"
import type { Yard } from "../defragment/Run.js"
import type { Heaps } from "../heap/Heaps.js"
import { Caches } from "../mapping/Caches.js"
import { Maps } from "../mapping/Maps.js"
import { Debugger } from "../observe/Debugger.js"
import { attachOccupants } from "../observe/occupants.js"
import { Recorder } from "../observe/Recorder.js"
import { Waiters } from "../observe/Waiters.js"
import { boundsOf } from "../policy/growth.js"
import { keepingOf } from "../policy/keeping.js"
import { Resources } from "../resource/Resources.js"
import type { Carrier } from "../transfer/Session.js"
import { Staging } from "../transfer/Staging.js"
import { countStaged, meter } from "./meter.js"

/** The top of each floor. Only the public modules hold this, and they hand each operation the parts that it needs. */
export interface Parts extends Yard {
  readonly device: Device
  readonly supply: Supply
  readonly timeline: Timeline
  readonly lifetimes: Lifetimes
  readonly shortcuts: Shortcuts
  readonly pools: Pools
  readonly host: Host
  readonly carrier: Carrier
  readonly yard: Yard
  readonly waiters: Waiters
  readonly debug: Debugger | undefined
  readonly recorder: Recorder | undefined
  readonly framesInUse: number
  readonly nextFrame: () => number
  /** Gives back idle staging memory, idle maps and every empty block, and returns the bytes that the device got. */
  readonly trim: () => number
  /** Takes the allocator off the books that it shares, and off the device's diagnostics. */
  readonly unplug: () => void
}

/** Adds each member to its set, and returns the function that takes them all out. */
const join = (...memberships: ReadonlyArray<readonly [Set<unknown>, unknown]>): (() => void) => {
  for (const [set, member] of memberships) set.add(member)
  return () => memberships.forEach(([set, member]) => set.delete(member))
}

/** The options must have been checked. */
export const wire = (device: Device, heaps: Heaps, options: Options): Parts => {
  const { framesInUse = 2, keepEmptyFrames, maxBlockSize, minBlockSize } = options
  const canExport = device.exportMemory !== undefined
  const observers = new Observers()

  const blocks = new Blocks(device, heaps, observers)
  const empties = new Empties(blocks, heaps, keepingOf(keepEmptyFrames))
  const supply = new Supply(heaps, blocks, empties)

  const maps = new Maps(device, (block) => allocationsIn(block).some((record) => record.is(MAPPED)), heaps.unmappers)
  const caches = new Caches(device, maps)
  const debug = options.debug ? new Debugger(maps, caches, device.diagnostics, options.debug) : undefined

  const owner: Owner = { viewOf: (record) => new ViewRecord(host, record, "read-write") }
  const timeline = new Timeline(device, () => observers.eased())
  const lists = new Lists(
    heaps,
    owner,
    (heap) => boundsOf(heap.limit, minBlockSize, maxBlockSize),
    device.capabilities.memoryPriority
  )
  const lifetimes = new Lifetimes(owner, timeline, empties, caches, observers)
  const shortcuts = new Shortcuts(maps, lifetimes)
  const placer = new Placer(heaps, supply, maps, lists, new Evictor(timeline, framesInUse, observers))
  const routes = new Routes(heaps.profile, lists, canExport)
  const requests = new Requests(
    heaps,
    routes,
    shortcuts,
    placer,
    lifetimes,
    observers,
    debug?.margin ?? 0,
    (terms) => new Transaction(blocks, empties, lifetimes, terms)
  )
  const pools = new Pools(heaps, supply, caches, lists, lifetimes, observers, canExport)

  const resources = new Resources({ device, timeline, lifetimes, loose: new Set(), pending: new Set() }, requests)
  const staging = new Staging(resources, requests, observers, options.stagingBytes)
  const recorder =
    options.trace &&
    new Recorder(heaps, lists.hasPriorities, options.trace, {
      framesInUse,
      margin: debug?.margin,
      minBlockSize,
      maxBlockSize,
      keepEmptyFrames: keepEmptyFrames && Math.min(keepEmptyFrames, Number.MAX_SAFE_INTEGER)
    })

  const trim = (): number => {
    const before = blocks.reservedBytes
    staging.reclaim(undefined)
    recorder?.trimmed(undefined)
    empties.reclaim(undefined, true)
    maps.dropHabits()
    for (const heap of heaps.all) heap.refusals.forget()
    return before - blocks.reservedBytes
  }
  const nextFrame = (): number => {
    if (lifetimes.closed) return timeline.frame
    const frame = ++timeline.frame
    heaps.frame++
    recorder?.frame()
    empties.startFrame(frame)
    maps.startFrame(frame)
    timeline.catchUp()
    if (heaps.listeners.size > 0) heaps.refresh()
    observers.eased()
    return frame
  }
  const host: Host = { maps, caches, lifetimes, timeline, trim }
  const yard: Yard = {
    heaps,
    blocks,
    empties,
    maps,
    caches,
    lists,
    requests,
    observers,
    resources,
    abandoned: new Set()
  }

  for (const observer of [maps, pools, meter, debug, recorder]) if (observer !== undefined) observers.add(observer)
  const detach = attachOccupants(device.diagnostics, blocks)
  const leave = join(
    [heaps.keepers, empties],
    [heaps.reclaimers, timeline],
    [heaps.reclaimers, staging],
    [heaps.unmappers, maps.dropIdle],
    [heaps.unmappers, staging.dropIdle],
    ...heaps.all.map((heap) => [heap.tallies, lists.tallies[heap.index]] as const)
  )
  return {
    ...yard,
    device,
    supply,
    timeline,
    lifetimes,
    shortcuts,
    pools,
    host,
    carrier: { staging, maps, caches, staged: countStaged },
    yard,
    waiters: new Waiters(heaps, requests, timeline, observers),
    debug,
    recorder,
    framesInUse,
    nextFrame,
    trim,
    unplug: () => {
      leave()
      detach?.()
    }
  }
}
