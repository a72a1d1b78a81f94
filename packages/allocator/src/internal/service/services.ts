/** The real `Allocator`, `Block` and `Mapping`. */
import { Flags, MemoryProperty } from "@heapwright/core"
import * as Field from "@heapwright/core/internal/fields"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type * as Scope from "effect/Scope"
import type { Allocator } from "../../Allocator.js"
import type { Block, Info, Options } from "../../Block.js"
import type { Mapping } from "../../Mapping.js"
import { controlRanges, openView, readOnce, writeOnce } from "../access/hostAccess.js"
import { AllocationList, allocationsIn } from "../allocation/AllocationList.js"
import { AllocationRecord } from "../allocation/AllocationRecord.js"
import { handleError, isOwnedBy } from "../allocation/handles.js"
import { exactRequest, type Request } from "../allocation/request.js"
import { printsAs } from "../base/printing.js"
import type { BlockRecord } from "../block/BlockList.js"
import { right } from "../effects/attempt.js"
import { keep, scoped } from "../effects/Leases.js"
import { callSite } from "../observe/origin.js"
import { censusOf, summarise } from "../observe/statistics.js"
import { findParts, findService, gateOf, leaseOf, REAL, Real, type Service } from "./gate.js"
import type { Parts } from "./wiring.js"

const named = <S extends { readonly _id: string }>({ device }: Parts, service: S): S => ({
  ...service,
  ...printsAs(() => ({ _id: service._id, device: device.profile.name }))
})

/** The overloads say what the type of a request says of its allocation, which the engine's records do not. */
export function allocatorService(parts: Parts): Allocator
export function allocatorService(parts: Parts): object {
  const { debug, lifetimes, nextFrame, requests } = parts
  const { owner } = lifetimes
  const methods: Service = {
    unsafeAllocate: (request: Request) => {
      const result = requests.quickly(request) ?? requests.slowly(request, debug && callSite())
      return result instanceof AllocationRecord ? right(result) : Either.left(result)
    },
    unsafeFree: (allocation) => {
      if (!isOwnedBy(owner, allocation)) return Either.left(handleError("allocation", allocation, "foreign"))
      lifetimes.free(allocation)
      return Either.void
    }
  }
  return named(parts, { _id: "Allocator", ...methods, unsafeNextFrame: nextFrame, [REAL]: new Real(parts, methods) })
}

const infoOf = ({ device, maps }: Parts, block: BlockRecord): Info => {
  const { list, memory, size } = block
  const { allocationCount, largestFreeBytes, usedBytes } = summarise([censusOf(block)])
  return {
    memory,
    memoryTypeIndex: list.memoryTypeIndex,
    size,
    committedBytes: Flags.has(list.propertyFlags, MemoryProperty.LazilyAllocated)
      ? device.memoryCommitment(memory)
      : size,
    usedBytes,
    allocationCount,
    largestFreeBytes,
    dedicated: block.exclusive || (block.isOversized && allocationsIn(block)[0]?.dedicated === true),
    mapped: maps.memoryOf(block) !== undefined,
    pool: list instanceof AllocationList ? list.pool : undefined
  }
}

/** `real` is the allocator that it belongs to. If that is wrapped where `allocate` is called, the wrapper is asked. */
export const blockService = (parts: Parts, real: Service): Block => {
  function allocate(options: Options): ReturnType<Block["allocate"]>
  function allocate(options: Options): Effect.Effect<unknown, Error, Scope.Scope> {
    const origin = callSite()
    const { profile } = parts.device
    return scoped((kept, context) => {
      const malformed = Field.checkFields("options", options, {
        memoryTypeIndex: Field.required(Field.below(profile.memoryTypes.length))
      })
      const nearest = findService(context)
      const service = nearest !== undefined && findParts(nearest) === parts ? nearest : real
      const result =
        malformed ??
        gateOf(service).take(exactRequest(profile, options.memoryTypeIndex, options.size, options.name), origin)
      if (!(result instanceof Error)) kept.push(leaseOf(service, result))
      return result
    })
  }
  return named<Block>(parts, {
    _id: "Block",
    list: Effect.sync(() => [...parts.blocks.byMemory.values()].map((block) => infoOf(parts, block))),
    trim: Effect.withSpan(Effect.sync(parts.trim), "heapwright.trim", { captureStackTrace: false }),
    allocate
  })
}

export const mappingService = (parts: Parts): Mapping => {
  const { host } = parts
  return named<Mapping>(parts, {
    _id: "Mapping",
    map: (allocation, options) => scoped((kept) => keep(kept, openView(host, allocation, options))),
    write: (allocation, data, offset) => writeOnce(host, allocation, data, offset),
    read: (allocation, offset, length) => readOnce(host, allocation, offset, length),
    flush: (ranges) => controlRanges(host, "flush", ranges),
    invalidate: (ranges) => controlRanges(host, "invalidate", ranges)
  })
}
