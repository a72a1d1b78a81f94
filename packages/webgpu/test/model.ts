/** Random use of a pool, against a map from each live slice to its bytes. */
import {
  type Case,
  check,
  KiB,
  overlap,
  pattern,
  randomFrom,
  same,
  sameBytes,
  type Slice,
  type Usage
} from "./checks.js"

interface Known {
  readonly bytes: Uint8Array
  readonly alignment: number
  readonly movable: boolean
  readonly whole: boolean
  readonly apart: ReadonlyArray<Slice>
}

const placeOf = ({ buffer, offset, size }: Slice) => ({ buffer, offset, size })

export const model = (seed: number, usage: Usage, steps: number): Case =>
  function* ({ encodeClear, limits, open, submit }) {
    const random = randomFrom(seed)
    const pool = yield* open(usage)
    const live = new Map<Slice, Known>()
    /** The places that encoded work is yet to clear. A slice that is put there too early loses its bytes. */
    const busy: Array<Slice> = []
    const pick = () => [...live.keys()][random(live.size)]!
    const leave = (place: Slice) => (encodeClear(place), busy.push(placeOf(place)))
    let moved = 0

    function* allocate() {
      const size = 1 + random([16, KiB, 16 * KiB, 192 * KiB][random(4)]!)
      const whole = random(12) === 0
      const apart = live.size > 0 && random(4) === 0 ? [pick(), pick()] : []
      const options = { alignment: [1, 1, 12, 1024][random(4)]!, apart, movable: random(40) > 0, whole }
      const zeroed = random(4) === 0
      const slice = yield* pool[random(2) === 0 ? "allocate" : "unsafeAllocate"](size, { ...options, zeroed })
      const bytes = zeroed ? new Uint8Array(size) : pattern(size, random(251))
      if (!zeroed) yield* pool.write(slice, bytes)
      live.set(slice, { ...options, bytes })
    }
    function* free() {
      const slice = pick()
      leave(slice)
      live.delete(slice)
      yield* pool.free(slice)
    }
    function* write() {
      const slice = pick()
      const { bytes } = live.get(slice)!
      const offset = 4 * random(Math.ceil(bytes.length / 4))
      const patch = pattern(Math.min(4 * random(64), bytes.length - offset), random(251))
      bytes.set(patch, offset)
      yield* pool.write(slice, patch, offset)
    }
    function* submitAll() {
      yield* submit
      busy.length = 0
    }
    function* compact() {
      const before = new Map([...live.keys()].map((slice) => [slice, placeOf(slice)]))
      const moves = yield* pool.compact
      const changed = [...live.keys()].filter((slice) => !overlap(slice, before.get(slice)!))
      check(changed.length === moves.length, "the moves are all that changed")
      for (const { from, slice } of moves) {
        check(live.get(slice)!.movable && overlap(from, before.get(slice)!), "a movable slice left its old place")
        leave(from)
      }
      moved += moves.length
    }
    function* verify() {
      const slices = [...live.keys()]
      const contents = yield* pool.read(slices)
      slices.forEach((slice, index) => {
        const { alignment, apart, bytes, whole } = live.get(slice)!
        sameBytes(contents[index], bytes)
        check(slice.offset % alignment === 0 && slice.offset % (limits[usage]?.alignment ?? 4) === 0, "it is aligned")
        check(![...busy, ...slices.slice(index + 1)].some((other) => overlap(slice, other)), "it has its bytes alone")
        const rivals = whole ? slices.filter((other) => other !== slice) : apart.filter((other) => live.has(other))
        check(!rivals.some((other) => other.buffer === slice.buffer), "it is apart")
      })
      const sum = (all: ReadonlyArray<{ size: number }>) => all.reduce((bytes, { size }) => bytes + size, 0)
      const { reservedBytes, sliceCount, usedBytes } = yield* pool.statistics
      same([sliceCount, usedBytes, reservedBytes], [live.size, sum(slices), sum(yield* pool.buffers)])
    }

    for (let step = 0; step < steps; step++) {
      // It fills and drains by turns, which leaves buffers loose.
      const filling = step % 200 < 120
      const roll = random(100)
      if (live.size === 0 || roll < (filling ? 65 : 10)) yield* allocate()
      else if (roll < 78) yield* free()
      else if (roll < 87) yield* write()
      else if (roll < 93) yield* submitAll()
      else if (roll < 96) yield* compact()
      else if (roll < 97) yield* pool.trim
      else yield* verify()
    }
    yield* submitAll()
    yield* verify()
    check(moved > 0, "something moved")
    for (const slice of live.keys()) yield* pool.free(slice)
    yield* submitAll()
    yield* pool.trim
    const { bufferCount, pendingBytes, reservedBytes, usedBytes } = yield* pool.statistics
    same([bufferCount, pendingBytes, reservedBytes, usedBytes], [0, 0, 0, 0])
  }
