/** Opens books and allocators in a scope, and closes them, whatever their users have left open. */
import type { InvalidRequest } from "@heapwright/core"
import { quote, showBytes } from "@heapwright/core/internal/show"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { Device } from "../../Device.js"
import type { Leak } from "../../shapes/debugging.js"
import type { Options as HeapOptions } from "../../shapes/heaps.js"
import type { Options } from "../../shapes/options.js"
import type { AllocationRecord } from "../allocation/AllocationRecord.js"
import type { Lists } from "../allocation/Lists.js"
import { FREED, INTERNAL } from "../allocation/request.js"
import { attempt, dieOn } from "../effects/attempt.js"
import { Heaps } from "../heap/Heaps.js"
import { wantOrigins } from "../observe/origin.js"
import { checkHeapOptions, checkOptions } from "./options.js"
import { type Parts, wire } from "./wiring.js"

const LEAKS_LISTED = 20

export const allRecords = (lists: Lists): Array<AllocationRecord> =>
  [...lists.all].flatMap((list) => list.allocations())

const warnOfLeaks = (leaks: ReadonlyArray<Leak>): Effect.Effect<void> => {
  const lines = leaks.slice(0, LEAKS_LISTED).map(({ memoryTypeIndex, name, origin, size }) => {
    const where = origin === undefined ? "" : `, made at ${origin}`
    return `\n  - ${name === undefined ? "unnamed" : quote(name)}: ${showBytes(size)} in type ${memoryTypeIndex}${where}`
  })
  const more = leaks.length > LEAKS_LISTED ? `\n  - and ${leaks.length - LEAKS_LISTED} more` : ""
  return Effect.logWarning(`The allocator closed with ${leaks.length} still live:${lines.join("")}${more}`)
}

/** The first half: nothing new starts, and what is still live is named. The device may yet be using it. */
const refuseRequests = ({ lifetimes, lists, observers, recorder, shortcuts, waiters }: Parts): Array<Leak> => {
  lifetimes.closed = true
  shortcuts.forget()
  if (recorder !== undefined) observers.remove(recorder)
  waiters.serve()
  return allRecords(lists)
    .filter((record) => !record.is(FREED | INTERNAL))
    .map(({ attachments, memoryTypeIndex, name, size }) => ({
      name,
      size,
      memoryTypeIndex,
      origin: attachments?.origin
    }))
}

/** The second half, once the device is idle. */
const releaseAll = ({ blocks, carrier, debug, lifetimes, lists, observers, pools, resources, unplug }: Parts): void => {
  if (debug !== undefined) observers.remove(debug)
  carrier.staging.reclaim(undefined)
  for (const record of allRecords(lists)) {
    lifetimes.free(record)
    lifetimes.dismiss(record)
    if (record.list.holds(record)) lifetimes.release(record)
  }
  for (const resource of resources.register.loose) {
    resource.freed()
    resource.gone()
  }
  for (const { pool } of lists.all) if (pool !== undefined) pools.close(pool)
  for (const block of blocks.byMemory.values()) blocks.release(block)
  unplug()
}

const close = (parts: Parts, { onLeak = warnOfLeaks }: Options, reportsLeaks: boolean): Effect.Effect<void> =>
  Effect.gen(function* () {
    const { debug, device, lists, recorder, timeline } = parts
    const leaks = refuseRequests(parts)
    if (debug?.origins === true) wantOrigins(-1)
    yield* Effect.async<void>((resume) => timeline.drain(() => resume(Effect.void)))
    const overrun = debug?.report(allRecords(lists))
    releaseAll(parts)
    if (leaks.length > 0 && reportsLeaks) {
      device.diagnostics?.reportLeaks?.(leaks)
      yield* onLeak(leaks)
    }
    yield* dieOn(overrun ?? recorder?.failure?.cause)
  })

export const makeHeaps = (options: HeapOptions): Effect.Effect<Heaps, InvalidRequest, Device> =>
  Effect.flatMap(Device, (device) =>
    attempt(
      () => checkHeapOptions(device.profile.memoryHeaps.length, options) ?? new Heaps(device, options.heapLimits ?? {})
    )
  )

/** What a replay leaves live is no leak, so it turns `reportsLeaks` off. */
export const openAllocator = (
  heaps: Heaps,
  options: Options,
  reportsLeaks = true
): Effect.Effect<Parts, InvalidRequest, Device | Scope.Scope> =>
  Effect.flatMap(Device, (device) =>
    Effect.acquireRelease(
      attempt(() => {
        const parts = checkOptions(options) ?? wire(device, heaps, options)
        if (!(parts instanceof Error) && parts.debug?.origins === true) wantOrigins(1)
        return parts
      }),
      (parts) => close(parts, options, reportsLeaks)
    )
  )

/** With books of its own. Those close first, so that their watchers do not hear of the allocator's close as a relief. */
export const openAlone = (
  options: Options,
  reportsLeaks = true
): Effect.Effect<Parts, InvalidRequest, Device | Scope.Scope> =>
  makeHeaps(options).pipe(
    Effect.flatMap((heaps) => openAllocator(heaps, options, reportsLeaks)),
    Effect.tap(({ heaps }) => Effect.addFinalizer(() => Effect.sync(() => heaps.close())))
  )
