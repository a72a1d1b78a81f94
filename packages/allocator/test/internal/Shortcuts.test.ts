import { describe, expect, it } from "@effect/vitest"
import { Effect, Either } from "effect"
import { type Allocation, Allocator, Pool } from "heapwright/allocator"
import { discrete, failure, KiB, MiB, onAllocator, untyped } from "../harness.js"
import { Dice } from "../model/Dice.js"

const choices = {
  usage: ["gpu-only", "cpu-to-gpu", "gpu-to-cpu", "auto", "auto-prefer-host", "nonsense"],
  kind: ["optimal-image", "linear-image", 2],
  memoryTypeBits: [1, 6, 4, 0.5],
  requiredFlags: [2, 8, "2"],
  preferredFlags: [1, 8, null],
  hostAccess: ["random", "sequential-write", true],
  priority: [0, 1, 2],
  dedicated: [true, false, "preferred", 0],
  name: ["a", 1],
  ...Object.fromEntries(
    "allowTransferInstead transferOnly tileMemory neverAllocate withinBudget mapped canBecomeLost canMakeOtherLost movable fromTop"
      .split(" ")
      .map((flag) => [flag, [true, true, false, 1]])
  )
}

/** What became of each of many requests, which mostly differ from an earlier one in a single field. */
const outcomes = (seed: number, allocator: Allocator.Options) =>
  Effect.gen(function* () {
    const dice = new Dice(seed)
    const seen: Array<string> = []
    const device = { capabilities: { memoryPriority: true } }
    yield* onAllocator(
      { profile: discrete(4 * MiB, 4 * MiB, { bufferImageGranularity: KiB }), device, allocator },
      function* (sim) {
        const { unsafeAllocate, unsafeFree, unsafeNextFrame } = yield* Allocator.Allocator
        const ended = yield* Effect.scoped(Pool.make({ memoryTypeIndex: 1 }))
        const general = yield* Pool.make({ memoryTypeIndex: 2, blockSize: 256 * KiB, maxBlocks: 2 })
        const linear = yield* Pool.make({ memoryTypeIndex: 1, blockSize: 256 * KiB, algorithm: "linear" })
        const fields = Object.entries({ ...choices, pool: [general, linear, general, linear, ended, {}] })
        const accepted: Array<object> = [{}, { pool: general }, { pool: linear }, { usage: "auto" }]
        const live: Array<Allocation.Allocation> = []
        for (let step = 0; step < 4000; step++) {
          if (step % 50 === 0) unsafeNextFrame()
          if (live.length > 150) unsafeFree(live.splice(dice.below(live.length), 1)[0]!)
          const [field, values] = dice.pick(fields)
          const options = { ...dice.pick(accepted), ...dice.maybe(0.4, { [field]: dice.pick<unknown>(values) }) }
          const size = dice.chance(0.03) ? dice.pick([0, 1.5, 2 * MiB]) : dice.between(1, 30 * KiB)
          const result = unsafeAllocate(
            untyped({ ...options, size, alignment: dice.pick([undefined, 16, 256, 256, 256, 12]) })
          )
          if (Either.isLeft(result)) {
            seen.push(result.left.message)
            continue
          }
          const allocation: Allocation.Allocation = result.right
          const { canBecomeLost, kind, memory, movable, name, offset, view } = allocation
          const facts = [
            memory % 2n ** 32n,
            offset,
            kind,
            name,
            movable,
            canBecomeLost,
            view?.size,
            yield* sim.callCount
          ]
          seen.push(`allocated ${facts.join()}`)
          live.push(allocation)
          accepted[4 + dice.below(Math.min(accepted.length - 3, 12))] = options
        }
        for (const allocation of live) unsafeFree(allocation)
      }
    )
    return seen
  })

describe("the fast path", () => {
  it.effect.each([1, 2, 3, 4])("gives what the long way gives, which a recorder forces (seed %i)", (seed) =>
    Effect.gen(function* () {
      const fast = yield* outcomes(seed, {})
      expect(fast.filter((outcome) => outcome.startsWith("allocated")).length).toBeGreaterThan(1000)
      expect(fast).toEqual(yield* outcomes(seed, { trace: () => {} }))
    })
  )

  it.effect("does not outlive a pool", () =>
    onAllocator({}, function* () {
      const pool = yield* Effect.scoped(
        Effect.tap(Pool.make({ memoryTypeIndex: 0 }), (pool) => Allocator.allocate({ size: 1, pool }))
      )
      yield* failure("InvalidHandle", Allocator.allocate({ size: 1, pool }))
    })
  )
})
