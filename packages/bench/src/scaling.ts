/** How time, steps and host memory change with the number of live allocations. */
import { Effect, Either } from "effect"
import { Allocator, VirtualBlock } from "heapwright/allocator"
import { Profiles } from "heapwright/device-sim"
import { Ranges } from "@heapwright/allocator/internal/placement/Ranges"
import { bytesInUse, median, onDevice, printTable, time } from "./measure.js"
import { Dice } from "./Script.js"

const liveCounts = [10_000, 100_000, 1_000_000]
const REPLACEMENTS = 250_000
/** Fewer weigh no more than the code that V8 compiles and drops meanwhile. */
const FEWEST_TO_WEIGH = 100_000

const requestDice = new Dice(7)
const requests = Array.from({ length: 4096 }, () => ({ ...requestDice.smallBuffer(), usage: "gpu-only" as const }))

type Places<H> = { [index: number]: H; readonly length: number }

interface Subject<H> {
  allocate(request: (typeof requests)[number]): H
  free(handle: H): void
  /** Where to keep the handles. By default, an array. */
  places?(count: number): Places<H>
}

/** A number of places for allocations, which exist before any is filled, so that they are not weighed. */
class Crowd<H> {
  private readonly dice: Dice
  private readonly live: Places<H>

  constructor(
    private readonly subject: Subject<H>,
    count: number
  ) {
    this.dice = new Dice(count)
    this.live = subject.places?.(count) ?? new Array<H>(count)
  }

  fill(): void {
    for (let index = 0; index < this.live.length; index++) this.live[index] = this.next()
  }

  /** Replaces allocations at random. */
  churn(replacements: number): void {
    for (let done = 0; done < replacements; done++) {
      const index = this.dice.below(this.live.length)
      this.subject.free(this.live[index]!)
      this.live[index] = this.next()
    }
  }

  private next(): H {
    return this.subject.allocate(requests[this.dice.below(requests.length)]!)
  }
}

/** Nanoseconds for each operation and bytes for each allocation, then the bytes again after ten million operations. */
const study = async <H>(subject: Subject<H>, count: number): Promise<Array<string>> => {
  const crowd = new Crowd(subject, count)
  const before = await bytesInUse()
  const bytesEach = async (): Promise<string> => (((await bytesInUse()) - before) / count).toFixed(0)
  crowd.fill()
  const filled = await bytesEach()
  const times = Array.from({ length: 20 }, () => time(() => crowd.churn(REPLACEMENTS)) / (2 * REPLACEMENTS))
  const churned = await bytesEach()
  // Keeps it alive until it has been weighed.
  crowd.churn(1)
  return [median(times).toFixed(0), count < FEWEST_TO_WEIGH ? "" : `${filled} -> ${churned}`]
}

/** Freeing is a fixed number of steps, and so is allocating apart from the gaps that it tries. */
const gapsTried = (count: number): string => {
  let tried = 0
  const ranges = new (class extends Ranges {
    override fits(node: number, size: number, alignment: number, tag: number): boolean {
      tried++
      return super.fits(node, size, alignment, tag)
    }
  })(1)
  ranges.addSpan(2 ** 33, 0)
  const crowd = new Crowd(
    {
      allocate: ({ alignment = 1, size }) => ranges.insert(ranges.find(size, alignment, 0), size, 0, 0),
      free: (node) => ranges.remove(node)
    },
    count
  )
  crowd.fill()
  crowd.churn(2 * count)
  tried = 0
  crowd.churn(REPLACEMENTS)
  return (tried / REPLACEMENTS).toFixed(2)
}

/** Nanoseconds for one read that depends on the last, at random in as many bytes as the allocator's state takes. */
const randomRead = (count: number): string => {
  const dice = new Dice(1)
  const line = 16
  const lines = Math.ceil((count * 160) / (4 * line))
  const order = Array.from({ length: lines }, (_, index) => index)
  const chain = new Int32Array(lines * line)
  const first = dice.take(order) * line
  let at = first
  while (order.length > 0) at = chain[at] = dice.take(order) * line
  chain[at] = first
  const reads = 2_000_000
  const total = time(() => {
    for (let done = 0; done < reads; done++) at = chain[at]!
  })
  return (total / reads).toFixed(0)
}

export const scaling = async (): Promise<void> => {
  const rows: Array<Array<string>> = []
  for (const count of liveCounts) {
    const allocator = await onDevice(
      Profiles.rtx3080NoRebar,
      Effect.flatMap(Allocator.Allocator, ({ unsafeAllocate, unsafeFree }) =>
        Effect.promise(() =>
          study({ allocate: (request) => Either.getOrThrow(unsafeAllocate(request)), free: unsafeFree }, count)
        )
      )
    )
    const block = VirtualBlock.make({ size: 2 ** 33 })
    const virtual = await study<number>(
      {
        allocate: ({ alignment, size }) => block.allocate(size, alignment)!,
        free: (handle) => block.free(handle as VirtualBlock.Handle),
        places: (length) => new Float64Array(length)
      },
      count
    )
    rows.push([count.toLocaleString("en"), ...allocator, ...virtual, "", randomRead(count)])
  }
  // Last, since a subclass would make the compiler treat the engine's own calls as polymorphic.
  liveCounts.forEach((count, index) => (rows[index]![5] = gapsTried(count)))
  printTable(
    "Small buffers replaced at random (bytes for each live allocation: when filled -> after ten million operations)",
    [
      [
        "live",
        "allocator ns",
        "bytes",
        "VirtualBlock ns",
        "bytes",
        "gaps tried for each allocate",
        "ns for one random read"
      ],
      ...rows
    ]
  )
}
