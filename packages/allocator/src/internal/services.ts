/** Builds an engine in a scope, and the four services over it. */
import type { InvalidRequest } from "@heapwright/core"
import * as Field from "@heapwright/core/internal/fields"
import { quote, showBytes } from "@heapwright/core/internal/show"
import * as Config from "effect/Config"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type * as Scope from "effect/Scope"
import type * as Allocation from "../Allocation.js"
import type { AllocateError, Allocator, Exact, Leak, Options, Request, Services } from "../Allocator.js"
import { Block } from "../Block.js"
import { Device } from "../Device.js"
import { Heap } from "../Heap.js"
import { Mapping } from "../Mapping.js"
import { attempt, dieOn } from "./attempt.js"
import { AllocationRecord } from "./engine/AllocationRecord.js"
import { Engine, type EngineRequest } from "./engine/Engine.js"
import { handleError } from "./engine/lifetime.js"
import { beginShutdown, finishShutdown } from "./engine/shutdown.js"
import { callSite, wantOrigins } from "./observe/origin.js"
import { leastStagingBytes } from "./transfer/Staging.js"

export const AllocatorTag: Context.Tag<Allocator, Allocator> = Context.GenericTag<Allocator>("heapwright/Allocator")

const LEAKS_LISTED = 20

const optionRules = {
  framesInUse: Field.count,
  heapLimits: {
    accepts: (value: unknown) => Field.isObject(value) && !(value instanceof Map),
    expected: "a plain object, such as { 0: 2 ** 28 }"
  },
  stagingBytes: {
    accepts: (value: unknown) => Field.size.accepts(value) && Number(value) >= leastStagingBytes,
    expected: `a whole number, at least ${leastStagingBytes}`
  },
  debug: {
    accepts: (value: unknown) => Field.flag.accepts(value) || Field.isObject(value),
    expected: "true, false or an object"
  },
  trace: Field.callback,
  onLeak: Field.callback
}
const debugRules = { margin: Field.below(2 ** 20 + 1), fill: Field.flag, origins: Field.flag }

const checkOptions = (device: Device, options: Options): InvalidRequest | undefined => {
  const malformed = Field.checkFields("options", options, optionRules)
  if (malformed !== undefined) return malformed
  const heapCount = device.profile.memoryHeaps.length
  for (const [key, limit] of Object.entries(options.heapLimits ?? {})) {
    if (limit !== undefined && !(/^(0|[1-9]\d*)$/.test(key) && Number(key) < heapCount)) {
      return Field.invalid(`heapLimits.${key}`, limit, `the device has no heap ${key}; its last is ${heapCount - 1}`)
    }
    const problem = Field.checkValue(`heapLimits.${key}`, limit, Field.count)
    if (problem !== undefined) return problem
  }
  return typeof options.debug === "object" ? Field.checkFields("debug", options.debug, debugRules) : undefined
}

/** `Config.unwrap` throws on a leaf that is not a `Config`. */
export const checkConfigs = (field: string, value: unknown, depth = 0): InvalidRequest | undefined => {
  if (Config.isConfig(value)) return undefined
  if (!Field.isObject(value) || depth > 1)
    return Field.invalid(field, value, "it must be a Config; wrap a fixed value in Config.succeed")
  for (const [key, inner] of Object.entries(value)) {
    const problem = checkConfigs(depth === 0 ? key : `${field}.${key}`, inner, depth + 1)
    if (problem !== undefined) return problem
  }
  return undefined
}

const warnOfLeaks = (leaks: ReadonlyArray<Leak>): Effect.Effect<void> => {
  const lines = leaks.slice(0, LEAKS_LISTED).map(({ memoryTypeIndex, name, origin, size }) => {
    const where = origin === undefined ? "" : `, made at ${origin}`
    return `\n  - ${name === undefined ? "unnamed" : quote(name)}: ${showBytes(size)} in type ${memoryTypeIndex}${where}`
  })
  const more = leaks.length > LEAKS_LISTED ? `\n  - and ${leaks.length - LEAKS_LISTED} more` : ""
  return Effect.logWarning(`The allocator closed with ${leaks.length} still live:${lines.join("")}${more}`)
}

const open = (device: Device, options: Options): { engine: Engine; close: Effect.Effect<void> } => {
  const engine = new Engine(device, options)
  const detach = device.diagnostics?.attach((memory) =>
    (engine.blocks.byMemory.get(memory)?.allocations() ?? []).map(({ attachments, name, offset, size }) => ({
      name,
      origin: attachments?.origin,
      offset,
      size
    }))
  )
  if (engine.debug?.origins === true) wantOrigins(1)
  const close = Effect.gen(function* () {
    const leaks = beginShutdown(engine)
    if (engine.debug?.origins === true) wantOrigins(-1)
    yield* Effect.async<void>((resume) => engine.pending.drain(() => resume(Effect.void)))
    const overrun = engine.debug?.report()
    finishShutdown(engine)
    detach?.()
    if (leaks.length > 0) yield* (options.onLeak ?? warnOfLeaks)(leaks)
    yield* dieOn(overrun ?? engine.recorder?.failure?.cause)
  })
  return { engine, close }
}

export const makeEngine = (options: Options): Effect.Effect<Engine, InvalidRequest, Device | Scope.Scope> =>
  Effect.flatMap(Device, (device) =>
    Effect.acquireRelease(
      attempt(() => checkOptions(device, options) ?? open(device, options)),
      ({ close }) => close
    )
  ).pipe(Effect.map(({ engine }) => engine))

const freed = Either.right(undefined)

export const servicesOf = (engine: Engine): Context.Context<Services> => {
  function unsafeAllocate<const R extends Request>(
    request: Exact<R, Request>
  ): Either.Either<Allocation.Of<R>, AllocateError<R>>
  function unsafeAllocate(request: Request): Either.Either<Allocation.Allocation, AllocateError<Request>>
  function unsafeAllocate(request: EngineRequest): Either.Either<unknown, Error> {
    const result = engine.allocate(request, engine.isInstrumented ? callSite() : undefined)
    return result instanceof AllocationRecord ? Either.right(result) : Either.left(result)
  }
  const allocator: Allocator = {
    _id: "Allocator",
    engine,
    unsafeAllocate,
    unsafeFree: (allocation) => {
      if (!(allocation instanceof AllocationRecord) || allocation.block.list.engine !== engine) {
        return Either.left(handleError("allocation", allocation, "foreign"))
      }
      engine.free(allocation)
      return freed
    },
    unsafeNextFrame: () => engine.nextFrame()
  }
  return Context.make(AllocatorTag, allocator).pipe(
    Context.add(Heap, { _id: "Heap", engine }),
    Context.add(Block, { _id: "Block", engine }),
    Context.add(Mapping, { _id: "Mapping", engine })
  )
}
