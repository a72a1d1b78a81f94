/** A test in the device's place: it reads, writes and keeps memory busy, as shaders would. */
import type { Device } from "@heapwright/allocator"
import { DeviceLost, type InvalidRequest } from "@heapwright/core"
import * as Either from "effect/Either"
import type { Range, Work } from "../shapes/memory.js"
import { invalid } from "./input.js"
import { fits } from "./numbers.js"
import type { Memory } from "./objects.js"
import { Extent } from "./Spans.js"
import type { State } from "./state.js"
import { Submission } from "./submission.js"

interface Located {
  readonly memory: Memory
  readonly start: number
  readonly end: number
}

const locate = (state: State, range: Range): Either.Either<Located, InvalidRequest> => {
  const memory = state.memories.get(range?.memory)
  if (memory === undefined) return Either.left(invalid("memory", range?.memory, "it is not live memory of this device"))
  const { offset, size } = range
  if (!fits(offset, 0, memory.size)) {
    return Either.left(invalid("offset", offset, `it must be inside the memory's ${memory.size} bytes`))
  }
  return fits(offset, size, memory.size)
    ? Either.right({ memory, start: offset, end: offset + size })
    : Either.left(invalid("size", size, `it must fit in the ${memory.size - offset} bytes after the offset`))
}

/** The bytes are copied, so that the test may reuse its array. */
const prepareWrite = (
  state: State,
  range: Range,
  bytes: Uint8Array
): Either.Either<Located & { readonly run: () => void }, InvalidRequest> =>
  Either.flatMap(locate(state, range), ({ end, memory, start }) => {
    if (!ArrayBuffer.isView(bytes)) return Either.left(invalid("bytes", bytes, "it must be a Uint8Array"))
    if (bytes.byteLength > end - start) {
      return Either.left(invalid("bytes.length", bytes.byteLength, `it must be at most the range's ${end - start}`))
    }
    const copy = new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength).slice()
    return Either.right({
      memory,
      start,
      end: start + copy.length,
      run: () => state.contentsOf(memory).deviceWrite(start, copy)
    })
  })

export const write = (state: State, range: Range, bytes: Uint8Array): Either.Either<void, InvalidRequest> =>
  Either.map(prepareWrite(state, range, bytes), ({ run }) => run())

export const read = (state: State, range: Range): Either.Either<Uint8Array, InvalidRequest> =>
  Either.map(locate(state, range), ({ end, memory, start }) => {
    const contents = state.contentsOf(memory)
    const bytes = new Uint8Array(end - start)
    const unflushed = new Extent()
    const unwritten = new Extent()
    contents.findUnflushed(start, bytes.length, unflushed)
    contents.findUnwritten(start, bytes.length, unwritten)
    contents.deviceRead(start, bytes)
    state.hazards.report("unflushed-read", memory, unflushed)
    state.hazards.report("unwritten-read", memory, unwritten)
    return bytes
  })

export const submit = (state: State, work: Work): Either.Either<Device.Handle, InvalidRequest | DeviceLost> =>
  Either.gen(function* () {
    const submission = new Submission(state)
    for (const range of work.uses ?? []) submission.held.add((yield* locate(state, range)).memory)
    for (const range of work.reads ?? []) {
      const located = yield* locate(state, range)
      submission.occupies(located.memory, [located])
      submission.reads(located.memory, [located], false)
    }
    for (const { bytes, range } of work.writes ?? []) {
      const write = yield* prepareWrite(state, range, bytes)
      submission.occupies(write.memory, [write])
      submission.steps.push(write.run)
    }
    const fence = submission.send(true)
    return fence === "DeviceLost" ? yield* Either.left(new DeviceLost({ call: "submit" })) : fence
  })
