/** Each heap's books: its size, limit, budget and usage, and the pressure on it. */
import type { InvalidRequest } from "@heapwright/core"
import { maxMemoryHeaps } from "@heapwright/core/internal/profile"
import { parseBytes } from "@heapwright/core/internal/sizes"
import * as Config from "effect/Config"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import type { Device } from "./Device.js"
import { heapService } from "./internal/service/heapService.js"
import { makeHeaps } from "./internal/service/lifecycle.js"
import type { Options, Pressure, PressureOptions, Status } from "./shapes/heaps.js"

/** The service, which `layer` and `Allocator.layer` provide. Each member is the function of its name below. */
export interface Heap {
  readonly _id: "Heap"
  readonly status: Effect.Effect<ReadonlyArray<Status>>
  readonly pressure: (options?: PressureOptions) => Stream.Stream<Pressure, InvalidRequest>
}

/** The tag of the service. */
export const Heap: Context.Tag<Heap, Heap> = Context.GenericTag<Heap>("heapwright/Heap")

export type { Options } from "./shapes/heaps.js"

/** Books for the heaps of the `Device`, to share between allocators that are built with `Allocator.layerOnHeap`. */
export function layer(): Layer.Layer<Heap, never, Device>
export function layer(options: Options | undefined): Layer.Layer<Heap, InvalidRequest, Device>
export function layer(options: Options = {}): Layer.Layer<Heap, InvalidRequest, Device> {
  const books = Effect.acquireRelease(makeHeaps(options), (heaps) => Effect.sync(() => heaps.close()))
  return Layer.scoped(Heap, Effect.map(books, heapService))
}

export type { Status } from "./shapes/heaps.js"

/** Every heap's books, by index, with the driver's budgets read afresh. */
export const status: Effect.Effect<ReadonlyArray<Status>, never, Heap> = Effect.flatMap(
  Heap,
  (service) => service.status
)

export type { PressureOptions, Pressure } from "./shapes/heaps.js"

/**
 * Each heap's level now, then each change of level, until the layer closes. A change in the driver's budget is
 * seen at the next frame, or at the next `Heap.status`.
 */
export const pressure = (options?: PressureOptions): Stream.Stream<Pressure, InvalidRequest, Heap> =>
  Stream.unwrap(Effect.map(Heap, (service) => service.pressure(options)))

const limitConfig = (heapIndex: number): Config.Config<Option.Option<number>> =>
  Config.string(`HEAPWRIGHT_HEAP_LIMIT_${heapIndex}`).pipe(
    Config.validate({
      message: "Expected a number of bytes, such as 268435456, 256MiB, 512M or 1.5g",
      validation: (text) => parseBytes(text) !== undefined
    }),
    Config.map((text) => parseBytes(text)!),
    Config.option
  )

/** `heapLimits` for `Allocator.layerConfig`, from `HEAPWRIGHT_HEAP_LIMIT_0` and so on, as in `4096`, `512M` or `1.5GiB`. */
export const limitsConfig: Config.Config<{ readonly [heapIndex: number]: number | undefined }> = Config.all(
  Array.from({ length: maxMemoryHeaps }, (_, heapIndex) => limitConfig(heapIndex))
).pipe(
  Config.map((limits) =>
    Object.fromEntries(limits.flatMap((limit, index) => (Option.isSome(limit) ? [[index, limit.value]] : [])))
  )
)
