/** From what a user passes as an allocation to its record, or to the error that says why not. */
import { AllocationLost, InvalidHandle } from "@heapwright/core"
import { show } from "@heapwright/core/internal/show"
import type { Owner } from "./AllocationList.js"
import { AllocationRecord } from "./AllocationRecord.js"

export const handleError = (field: string, handle: unknown, problem: InvalidHandle["problem"]): InvalidHandle => {
  const name = typeof handle === "object" && handle !== null && "name" in handle ? handle.name : undefined
  const unnamed = handle instanceof AllocationRecord ? `${handle.size} bytes at offset ${handle.offset}` : show(handle)
  return new InvalidHandle({ field, value: typeof name === "string" ? show(name) : unnamed, problem })
}

export const lostError = (record: AllocationRecord): AllocationLost | undefined => {
  const age = record.attachments?.age
  return age?.lostFrame === undefined
    ? undefined
    : new AllocationLost({ ...record.identity, lastUsedFrame: age.frame, lostFrame: age.lostFrame })
}

export const isOwnedBy = (owner: Owner, handle: unknown): handle is AllocationRecord =>
  handle instanceof AllocationRecord && handle.list.owner === owner
