/**
 * Takes the maps of a replay in one pass, in linear time.
 *
 * A peak is known only once it is over, and a dump at each new peak would be quadratic. So a second allocator follows
 * the first, a batch of lines behind, and dumps where it meets a line that is still a landmark. A batch is about as
 * long as a dump is large, which bounds both the time spent on dumps and the memory spent on waiting lines.
 */
import type { Dump, Trace } from "@heapwright/core"
import * as Either from "effect/Either"
import { readMemoryMap } from "../input/dump.js"
import type { Line } from "../input/LineReader.js"
import type { Moment } from "../page/data.js"
import type { Landmarks } from "./Meter.js"
import type { Session } from "./Session.js"

/** Batches are measured in characters, so that long lines make short batches. */
const charactersPerLine = 64
const shortestBatch = 4096

const labels: ReadonlyArray<readonly [keyof Landmarks, string]> = [
  ["peakLive", "Peak live"],
  ["peakReserved", "Peak reserved"],
  ["firstFailure", "First failure"]
]

/** An allocation without a name takes its id, so that the page leads back to the trace. */
const named = (operation: Trace.Operation): Trace.Operation =>
  operation.op === "allocate" && operation.name === undefined ? { name: `#${operation.id}`, ...operation } : operation

/** The second allocator, with the lines that it has yet to apply. */
export class Follower {
  private waiting: Array<readonly [operation: Trace.Operation, line: number]> = []
  private characters = 0
  private applied = 0
  private readonly dumps = new Map<number, { readonly operation: number; readonly dump: Dump.Dump }>()

  /** `landmarks` is the leader's own, which it goes on changing. */
  constructor(
    private readonly session: Session,
    private readonly landmarks: Readonly<Landmarks>
  ) {
    this.dumps.set(landmarks.peakLive, { operation: 0, dump: session.unsafeDump() })
  }

  /** Queues a line that the leader has applied and measured. `entries` is how many a dump would have now. */
  add(operation: Trace.Operation, { number, text }: Line, entries: number): void {
    this.waiting.push([operation, number])
    this.characters += text.length
    if (this.characters >= charactersPerLine * Math.max(shortestBatch, entries)) this.catchUp()
  }

  /** The map at each landmark, after the last line. */
  moments(): Array<Moment> {
    this.catchUp()
    return labels.flatMap(([landmark, label]) => {
      const line = this.landmarks[landmark]
      if (line === undefined) return []
      const { dump, operation } = this.dumps.get(line)!
      return [{ label, at: { line, operation }, map: Either.getOrThrow(readMemoryMap(dump)).map }]
    })
  }

  private catchUp(): void {
    const wanted: ReadonlyArray<number | undefined> = Object.values(this.landmarks)
    for (const line of this.dumps.keys()) if (!wanted.includes(line)) this.dumps.delete(line)
    for (const [operation, line] of this.waiting) {
      this.session.unsafeApply(named(operation), line)
      if (wanted.includes(line)) this.dumps.set(line, { operation: this.applied, dump: this.session.unsafeDump() })
      this.applied++
    }
    this.waiting = []
    this.characters = 0
  }
}
