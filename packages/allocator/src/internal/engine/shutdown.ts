/** Closes an engine, whatever its users have left open. */
import type { Leak } from "../../Allocator.js"
import { FREED, INTERNAL } from "./AllocationRecord.js"
import type { Engine } from "./Engine.js"
import { freeAll, release } from "./lifetime.js"

/** The first half: nothing new starts, and what is still live is named. The device may yet be using it. */
export const beginShutdown = (engine: Engine): Array<Leak> => {
  engine.refuseRequests()
  engine.waiters.serve()
  engine.heaps.notify()
  return [...engine.lists]
    .flatMap((list) => list.allocations())
    .filter((record) => !record.is(FREED | INTERNAL))
    .map(({ attachments, memoryTypeIndex, name, size }) => ({
      name,
      size,
      memoryTypeIndex,
      origin: attachments?.origin
    }))
}

/** The second half, once the device is idle. */
export const finishShutdown = (engine: Engine): void => {
  const lists = [...engine.lists]
  const records = lists.flatMap((list) => list.allocations())
  // The bytes are about to go, so nothing is gained by flushing them.
  for (const record of records) for (const view of [...(record.attachments?.views ?? [])]) view.abandon()
  freeAll(records)
  for (const resource of engine.resources) {
    resource.close()
    resource.destroy()
  }
  for (const list of lists) {
    list.allocations().forEach(release)
    list.pool?.end()
    for (const block of list.blocks) engine.blocks.release(block)
  }
}
