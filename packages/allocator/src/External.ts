/**
 * Shares memory with another device or process. Only memory that was allocated with `exportable`, or in a pool that
 * has that option, can be exported. Both sides must be the same GPU and driver.
 *
 * @example
 * const buffer = yield* Resource.createBuffer(description, { exportable: "opaque-fd" })
 * const shared = yield* External.exportMemory(buffer.allocation)
 */
import type { DeviceError, InvalidHandle, InvalidRequest } from "@heapwright/core"
import type * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { Allocation, LostError } from "./Allocation.js"
import type { AllocateError, Allocator } from "./Allocator.js"
import { scoped } from "./internal/effects/Leases.js"
import { callSite } from "./internal/observe/origin.js"
import * as internal from "./internal/resource/external.js"
import { leaseOf, partsOf, recordGateOf, serviceIn } from "./internal/service/gate.js"
import type { Importable, ImportOptions, Shared } from "./shapes/external.js"

export type { Importable, Shared, ImportOptions } from "./shapes/external.js"

/** A descriptor of the memory object that holds an allocation. It is closed with the scope; imports outlive it. */
export function exportMemory<A extends Allocation>(
  allocation: A
): Effect.Effect<Shared, InvalidRequest | InvalidHandle | DeviceError | LostError<A>, Allocator | Scope.Scope>
export function exportMemory(allocation: Allocation): Effect.Effect<Shared, Error, Allocator | Scope.Scope> {
  return scoped((kept, context) => {
    const { device, resources } = partsOf(serviceIn(context), "External.exportMemory")
    const shared = internal.exportMemory(resources.register, allocation)
    if (shared instanceof Error) return shared
    const { descriptor, type } = shared
    kept.push({ spent: false, end: () => void device.closeExternal?.({ type, descriptor }) })
    return shared
  })
}

/**
 * The whole memory object behind a descriptor, as an allocation until the scope closes. The descriptor stays yours.
 * Bind resources that are described with `external` to it, at the exporter's `offset`.
 */
export function importMemory(
  shared: Importable,
  options?: ImportOptions
): Effect.Effect<Allocation<boolean, false, undefined>, AllocateError<Importable>, Allocator | Scope.Scope>
export function importMemory(
  shared: Importable,
  options: ImportOptions = {}
): Effect.Effect<unknown, Error, Allocator | Scope.Scope> {
  const origin = callSite()
  return scoped((kept, context) => {
    const service = serviceIn(context)
    const parts = partsOf(service, "External.importMemory")
    const result = internal.importMemory(
      parts.resources,
      parts.requests,
      recordGateOf(service, parts),
      shared,
      options,
      origin
    )
    if (!(result instanceof Error)) kept.push(leaseOf(service, result))
    return result
  })
}
