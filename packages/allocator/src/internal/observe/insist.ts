/**
 * Serves a request that succeeded when it was recorded under another block policy. That policy laid out its blocks
 * differently, moved other things and evicted others. So a lack of room is met by packing, and then by losing the oldest.
 */
import type { AllocationList } from "../allocation/AllocationList.js"
import type { Lifetimes } from "../allocation/Lifetimes.js"
import type { Lists } from "../allocation/Lists.js"
import type { Request } from "../allocation/request.js"
import type { Requests } from "../allocation/Requests.js"
import { isOutOfRoom } from "../allocation/shortage.js"
import type { Blocks } from "../block/Blocks.js"
import type { Empties } from "../block/Empties.js"
import type { Heaps } from "../heap/Heaps.js"
import { repack } from "./repack.js"

export interface Store {
  readonly heaps: Heaps
  readonly blocks: Blocks
  readonly empties: Empties
  readonly lifetimes: Lifetimes
  readonly lists: Lists
  readonly requests: Requests
}

/** The lists whose room the requests could use. */
const rivalsOf = ({ lists, requests }: Store, asked: ReadonlyArray<Request>): Array<AllocationList> => {
  const routes = asked
    .map((request) => requests.routes.listsOf(request))
    .flatMap((route) => (route instanceof Error ? [] : route))
  return [...lists.all].filter(
    (list) =>
      list.cursors === undefined &&
      routes.some((each) => (each.maxBlocks < Infinity ? each === list : each.heap === list.heap))
  )
}

/** Says whether there was anything to lose. */
const loseOldest = ({ empties, lifetimes }: Store, lists: ReadonlyArray<AllocationList>, bytes: number): boolean => {
  const idle = lists.flatMap((list) => [...list.losables]).filter((record) => !record.isBusy())
  let left = bytes
  for (const record of idle.sort((a, b) => a.attachments!.age!.use - b.attachments!.age!.use)) {
    if (left <= 0) break
    left -= record.size
    if (record.list.remove(record)) empties.add(record.block)
    lifetimes.lose(record)
  }
  return idle.length > 0
}

export const insist = <A>(store: Store, take: () => A, asked: ReadonlyArray<Request>): A => {
  let result = take()
  for (let bytes = 0; isOutOfRoom(result); bytes = 2 * bytes || asked.reduce((all, { size }) => all + size, 0) / 4) {
    const rivals = rivalsOf(store, asked)
    if (bytes > 0 && !loseOldest(store, rivals, bytes)) break
    for (const list of rivals) {
      repack(
        store,
        list,
        store.heaps.profile.limits.maxMemoryAllocationSize,
        asked.filter(({ pool }) => pool === list.pool)
      )
    }
    result = take()
  }
  return result
}
