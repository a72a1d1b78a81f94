/** A trace in the form that the timed loops read, so that no parsing or look-up is timed. */
import { Either, Schema } from "effect"
import type { Allocator } from "heapwright/allocator"
import { MemoryRequest, Trace } from "heapwright/core"
import { readFileSync } from "node:fs"
import { basename } from "node:path"
import { gunzipSync } from "node:zlib"

export const ALLOCATE = 0
export const FREE = 1
export const FRAME = 2

export interface Tape {
  readonly name: string
  readonly codes: Uint8Array
  /** For each step: which of the `slotCount` live allocations it makes or frees. */
  readonly slots: Int32Array
  readonly slotCount: number
  /** The requests, in the order that they are made. */
  readonly requests: ReadonlyArray<Allocator.Request>
  /** Allocations and frees. */
  readonly operationCount: number
  readonly peakLiveBytes: number
}

/** The text is held whole, and a string cannot be much longer. */
const MOST_UNPACKED_BYTES = 500_000_000

const asRequest = Schema.decodeUnknownSync(MemoryRequest.MemoryRequest)

/** Only allocations, frees and frames are kept, and whatever is live at the end is freed. */
export const makeTape = (name: string, operations: Iterable<Trace.Operation>): Tape => {
  const codes: Array<number> = []
  const slots: Array<number> = []
  const requests: Array<Allocator.Request> = []
  const live = new Map<Trace.Id, { slot: number; size: number }>()
  const vacant: Array<number> = []
  let [slotCount, liveBytes, peakLiveBytes] = [0, 0, 0]
  const step = (code: number, slot: number): void => {
    codes.push(code)
    slots.push(slot)
  }
  const free = (id: Trace.Id): void => {
    const entry = live.get(id)
    if (entry === undefined) return
    live.delete(id)
    vacant.push(entry.slot)
    liveBytes -= entry.size
    step(FREE, entry.slot)
  }
  for (const operation of operations) {
    if (operation.op === "frame") step(FRAME, 0)
    if (operation.op === "free") free(operation.id)
    if (operation.op !== "allocate" || operation.failed === true) continue
    const slot = vacant.pop() ?? slotCount++
    live.set(operation.id, { slot, size: operation.size })
    peakLiveBytes = Math.max(peakLiveBytes, (liveBytes += operation.size))
    requests.push(asRequest(operation))
    step(ALLOCATE, slot)
  }
  for (const id of [...live.keys()]) free(id)
  const operationCount = 2 * requests.length
  // A round trip through JSON gives the objects and strings that a program reading a trace would have.
  const parsed: ReadonlyArray<Allocator.Request> = JSON.parse(JSON.stringify(requests))
  return {
    name,
    codes: Uint8Array.from(codes),
    slots: Int32Array.from(slots),
    slotCount,
    requests: parsed,
    operationCount,
    peakLiveBytes
  }
}

const unpacked = (path: string): Uint8Array => {
  const bytes = readFileSync(path)
  if (bytes[0] !== 0x1f || bytes[1] !== 0x8b) return bytes
  return Either.getOrThrowWith(
    Either.try(() => gunzipSync(bytes, { maxOutputLength: MOST_UNPACKED_BYTES })),
    (cause) => new Error(`${path} is not a whole gzip file of at most ${MOST_UNPACKED_BYTES} bytes.`, { cause })
  )
}

/** The file may be gzipped. Throws an error that names the file, and the line if one is at fault. */
export const readTape = (path: string): Tape => {
  const bytes = unpacked(path)
  const text = new TextDecoder(bytes[0] === 0xff ? "utf-16le" : bytes[0] === 0xfe ? "utf-16be" : "utf-8").decode(bytes)
  const lines = text.split("\n").flatMap((line, index) => (line.trim() === "" ? [] : [{ line, number: index + 1 }]))
  const [first = { line: "", number: 1 }, ...rest] = lines
  const operations = Either.flatMap(Trace.parseHeader(first.line, first.number), () =>
    Either.all(rest.map(({ line, number }) => Trace.parseOperation(line, number)))
  )
  return makeTape(
    basename(path),
    Either.getOrThrowWith(operations, (error) => new Error(`${path}: ${error.message}`))
  )
}
