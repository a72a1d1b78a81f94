/** How allocations are tied to a `Scope`, whatever its make and however much else it holds. */
import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as ExecutionStrategy from "effect/ExecutionStrategy"
import * as Exit from "effect/Exit"
import * as Scope from "effect/Scope"
import { Allocator, Mapping, Pool, Resource, Statistics } from "heapwright/allocator"
import { copyable } from "./contents.js"
import { onAllocator, randomFrom } from "./harness.js"

/** Passes each call to a scope of Effect's, and shows `state` in place of that one's. */
const facade = (inner, state) => ({
  [Scope.ScopeTypeId]: Scope.ScopeTypeId,
  strategy: inner.strategy,
  fork: (strategy) => inner.fork(strategy),
  addFinalizer: (finalizer) => inner.addFinalizer(finalizer),
  ...(state !== undefined && { state })
})

/** Each makes the scope that the allocator sees from one of Effect's. */
const makes = Object.entries({
  "Effect's own": (inner) => Effect.succeed(inner),
  "one with 600 finalizers": (inner) =>
    Effect.as(Effect.replicateEffect(Scope.addFinalizer(inner, Effect.void), 600), inner),
  "one that passes 512 finalizers on the way": (inner) =>
    Effect.as(Effect.replicateEffect(Scope.addFinalizer(inner, Effect.void), 500), inner),
  "one with no state": (inner) => Effect.succeed(facade(inner, undefined)),
  "one with a state of another shape": (inner) => Effect.succeed(facade(inner, { finalizers: [] })),
  "one with a table that it does not use": (inner) => Effect.succeed(facade(inner, { finalizers: new Map() }))
})

const live = Effect.map(Statistics.totals, ({ allocationCount }) => allocationCount)
const take = Allocator.allocate({ size: 16 })

describe.each(makes)("a scope that is %s", (_, make) => {
  const open = Effect.gen(function* () {
    const inner = yield* Scope.make()
    return { inner, within: Scope.extend(yield* make(inner)), close: Scope.close(inner, Exit.void) }
  })

  it.effect("releases allocations and the user's finalizers in reverse order", () =>
    onAllocator({}, function* () {
      const { close, within } = yield* open
      const random = randomFrom(3)
      const [held, expected, seen] = [[], [], []]
      for (let step = 0; step < 400; step++) {
        const choice = random(5)
        if (choice === 0) {
          expected.unshift([...held])
          yield* within(Effect.addFinalizer(() => Effect.map(live, (count) => seen.push(count))))
        } else if (choice === 1 && held.length > 0) {
          yield* Allocator.free(held.splice(random(held.length), 1)[0])
        } else {
          held.push(yield* within(take))
        }
      }
      yield* close
      expect(seen).toEqual(expected.map((before) => before.filter((each) => held.includes(each)).length))
      expect(yield* live).toBe(0)
    })
  )

  it.effect("does not grow while it allocates and frees", () =>
    onAllocator({}, function* () {
      const { close, inner, within } = yield* open
      const before = inner.state.finalizers.size
      const kept = yield* within(take)
      yield* within(Effect.replicateEffect(Effect.flatMap(take, Allocator.free), 2000, { discard: true }))
      expect(inner.state.finalizers.size - before).toBeLessThan(100)
      yield* Allocator.touch(kept)
      yield* close
      expect(yield* live).toBe(0)
    })
  )

  it.effect("releases views, resources and pools, taken by many fibers at once", () =>
    onAllocator({}, function* (sim) {
      const { close, within } = yield* open
      const job = Effect.gen(function* () {
        const pool = yield* Pool.make({ memoryTypeIndex: 0, blockSize: 4096 })
        yield* Effect.yieldNow()
        const { allocation } = yield* Resource.createBuffer({ size: 16, usage: copyable }, { pool })
        yield* Effect.addFinalizer(() => Effect.orDie(Allocator.touch(allocation)))
        yield* Mapping.map(allocation, { access: "write" })
      })
      yield* within(Effect.replicateEffect(job, 50, { concurrency: "unbounded" })).pipe(
        Effect.withMaxOpsBeforeYield(23)
      )
      expect(yield* live).toBe(50)
      yield* close
      expect(yield* sim.live).toMatchObject({ memory: [], buffers: [] })
    })
  )

  it.effect("releases at once what it is given after its close", () =>
    onAllocator({}, function* () {
      const { close, within } = yield* open
      yield* Effect.all([within(take), close, within(take), within(take)])
      expect(yield* live).toBe(0)
    })
  )
})

describe("Effect's scopes", () => {
  it.effect("keep their own state as it was: the same table, with no member of Heapwright's", () =>
    onAllocator({}, function* () {
      const scope = yield* Scope.make()
      const { state } = scope
      const { finalizers } = state
      const shape = () => [scope, state, finalizers].map((each) => Reflect.ownKeys(each))
      const before = shape()
      for (const each of [scope, state, finalizers]) Object.preventExtensions(each)
      yield* Scope.extend(Effect.replicateEffect(Effect.flatMap(take, Allocator.free), 200), scope)
      expect(shape()).toEqual(before)
      expect(scope.state).toBe(state)
      expect(state.finalizers).toBe(finalizers)
      yield* Scope.close(scope, Exit.void)
    })
  )

  it.effect("get no entry but through their own methods", () =>
    onAllocator({}, function* () {
      const inner = yield* Scope.make()
      const readOnly = new Proxy(inner.state.finalizers, {
        get: (table, key) => {
          expect(["set", "delete", "clear"]).not.toContain(key)
          return typeof table[key] === "function" ? table[key].bind(table) : table[key]
        },
        set: () => false
      })
      const scope = Object.freeze(facade(inner, Object.freeze({ finalizers: readOnly })))
      yield* Scope.extend(Effect.replicateEffect(take, 200), scope)
      expect(inner.state.finalizers.size).toBeLessThan(10)
      yield* Scope.close(inner, Exit.void)
      expect(yield* live).toBe(0)
    })
  )

  it.effect("keep the order around a child that comes and goes, and free everything when parallel", () =>
    onAllocator({}, function* () {
      const scope = yield* Scope.make()
      const within = Scope.extend(scope)
      const seen = []
      yield* within(take)
      const [gone, child] = yield* Effect.replicateEffect(Scope.fork(scope, ExecutionStrategy.parallel), 2)
      yield* Scope.addFinalizer(
        child,
        Effect.provide(
          Effect.map(live, (count) => seen.push(count)),
          yield* Effect.context()
        )
      )
      yield* Effect.all([Scope.extend(take, gone), within(take), Scope.close(gone, Exit.void), within(take)])
      yield* Scope.close(scope, Exit.void)
      expect([...seen, yield* live]).toEqual([1, 0])
    })
  )
})
