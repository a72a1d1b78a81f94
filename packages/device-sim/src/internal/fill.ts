/** The rules and the work of `vkCmdFillBuffer`. */
import type { Device } from "@heapwright/allocator"
import { wrote } from "./aliases.js"
import { fits, isCount } from "./numbers.js"
import { bufferOperand, roles } from "./operands.js"
import { pageSize } from "./page.js"
import type { State } from "./state.js"
import { Submission } from "./submission.js"
import { broken, unassigned } from "./violation.js"

export const submitFill = (
  state: State,
  { buffer, offset, size, value }: Device.BufferFill
): (() => Device.Handle | "DeviceLost") => {
  const submission = new Submission(state)
  const target = bufferOperand(submission, buffer, roles.Fill.target)
  const total = target.resource.info.size
  const demand = (holds: boolean, rule: string, reason: string): void => {
    if (!holds)
      throw broken(`vkCmdFillBuffer-${rule}`, `${reason}, in a fill of ${size} bytes at ${offset} of ${total}`)
  }
  demand(fits(offset, 1, total), "dstOffset-00024", "the offset is outside the buffer")
  demand(offset % 4 === 0, "dstOffset-00025", "the offset is no multiple of 4")
  demand(size > 0, "size-00026", "the size is not above 0")
  demand(size % 4 === 0, "size-00028", "the size is no multiple of 4")
  demand(fits(offset, size, total), "size-00027", "the range passes the buffer's end")
  if (!isCount(value) || value >= 2 ** 32) throw unassigned("BufferFill-value", `${value} is no unsigned 32-bit word`)

  const start = target.offset + offset
  const span = { start, end: start + size }
  submission.accesses(target.memory, [span], true)
  submission.occupies(target.memory, [span])
  wrote(submission, target, span)
  submission.steps.push(() => {
    const words = new Uint8Array(new Uint32Array(Math.min(size, pageSize) / 4).fill(value).buffer)
    for (let done = 0; done < size; done += words.length) {
      state.contentsOf(target.memory).deviceWrite(start + done, words.subarray(0, size - done))
    }
  })
  return () => submission.send(false)
}
