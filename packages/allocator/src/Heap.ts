/** Each heap's books: its size, limit, budget and usage, and the pressure on it. */
import type { InvalidRequest } from "@heapwright/core"
import { maxMemoryHeaps } from "@heapwright/core/internal/profile"
import * as Config from "effect/Config"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import { attemptWith } from "./internal/attempt.js"
import type { Engine } from "./internal/engine/Engine.js"
import { statusOf, watchPressure } from "./internal/observe/pressure.js"

/** The service, which `Allocator.layer` provides. */
export interface Heap {
  readonly _id: "Heap"
  /** @internal */
  readonly engine: Engine
}

/** The tag of the service. */
export const Heap: Context.Tag<Heap, Heap> = Context.GenericTag<Heap>("heapwright/Heap")

/** One heap's books, in bytes. */
export interface Status {
  readonly heapIndex: number
  /** `HeapFlag`s. */
  readonly flags: number
  readonly size: number
  /** The most that this allocator reserves: your limit, or else the size. */
  readonly limit: number
  /** What the process can use without trouble, and at most the limit. Only `withinBudget` requests keep to it. */
  readonly budget: number
  /** Without `VK_EXT_memory_budget` the budget is an estimate, four fifths of the size. */
  readonly budgetSource: "driver" | "estimate"
  /** What counts against the budget: the reserved bytes, and whatever else the driver knows the process to hold. */
  readonly usageBytes: number
  /** In device memory objects. */
  readonly reservedBytes: number
  /** In allocations. */
  readonly usedBytes: number
  readonly blockCount: number
}

/** Every heap's books, by index, with the driver's budgets read afresh. */
export const status: Effect.Effect<ReadonlyArray<Status>, never, Heap> = attemptWith(Heap, (engine) => {
  engine.heaps.refresh()
  engine.waiters.wake()
  return engine.heaps.all.map((heap) => statusOf(engine, heap))
})

/** What `pressure` watches for. */
export interface PressureOptions {
  /** Default: every heap. */
  readonly heapIndex?: number | undefined
  /** Shares of the budget, rising, each above 0 and at most 1. Default 0.75 and 0.9. */
  readonly thresholds?: ReadonlyArray<number> | undefined
  /** How far below a threshold the usage must fall before the level does. Default 0.05. */
  readonly hysteresis?: number | undefined
}

/** A heap's books when its level changed. */
export interface Pressure extends Status {
  /** How many thresholds it has passed. */
  readonly level: number
  /** Its usage as a share of its budget. */
  readonly ratio: number
}

/**
 * Each heap's level now, then each change of level, until the allocator closes. A change in the driver's budget is
 * seen at the next frame, or at the next `Heap.status`.
 */
export const pressure = (options: PressureOptions = {}): Stream.Stream<Pressure, InvalidRequest, Heap> =>
  Stream.asyncPush((emit) =>
    Effect.gen(function* () {
      const { engine } = yield* Heap
      const changes = yield* attemptWith(Heap, () => watchPressure(engine, options))
      const listener = (): void => {
        if (engine.closed) return emit.end()
        const changed = changes()
        if (changed.length > 0) emit.array(changed)
      }
      yield* Effect.acquireRelease(
        Effect.sync(() => {
          engine.heaps.refresh()
          engine.heaps.listeners.add(listener)
          listener()
        }),
        () => Effect.sync(() => engine.heaps.listeners.delete(listener))
      )
    })
  )

const units: Readonly<Record<string, number>> = { "": 1, KiB: 2 ** 10, MiB: 2 ** 20, GiB: 2 ** 30 }

const parseBytes = (text: string): number => {
  const [, amount, unit = ""] = /^\s*(\d+(?:\.\d+)?)\s*([KMG]iB)?\s*$/.exec(text) ?? []
  return Math.floor(Number(amount) * units[unit]!)
}

const limitConfig = (heapIndex: number): Config.Config<Option.Option<number>> =>
  Config.string(`HEAPWRIGHT_HEAP_LIMIT_${heapIndex}`).pipe(
    Config.validate({
      message: "Expected a number of bytes, such as 268435456, 256MiB or 1.5GiB",
      validation: (text) => Number.isSafeInteger(parseBytes(text))
    }),
    Config.map(parseBytes),
    Config.option
  )

/** `heapLimits` for `Allocator.layerConfig`, from `HEAPWRIGHT_HEAP_LIMIT_0` and so on, in bytes, KiB, MiB or GiB. */
export const limitsConfig: Config.Config<{ readonly [heapIndex: number]: number | undefined }> = Config.all(
  Array.from({ length: maxMemoryHeaps }, (_, heapIndex) => limitConfig(heapIndex))
).pipe(
  Config.map((limits) =>
    Object.fromEntries(limits.flatMap((limit, index) => (Option.isSome(limit) ? [[index, limit.value]] : [])))
  )
)
