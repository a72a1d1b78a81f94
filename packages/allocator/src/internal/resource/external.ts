/** Memory that is shared with another device or process. */
import type { AllocationLost, DeviceError, InvalidHandle, InvalidRequest } from "@heapwright/core"
import * as Field from "@heapwright/core/internal/fields"
import { externalTypes } from "@heapwright/core/internal/request"
import type { Importable, ImportOptions, Shared } from "../../shapes/external.js"
import type { AllocationRecord } from "../allocation/AllocationRecord.js"
import { exactRequest } from "../allocation/request.js"
import type { AllocateFailure, Gate, Requests } from "../allocation/Requests.js"
import { noExternalMemory } from "../allocation/Routes.js"
import { deviceError } from "../base/failures.js"
import { alreadyBound, checkExternal, dedicationTo } from "./binding.js"
import type { Register } from "./ResourceRecord.js"
import type { Resources } from "./Resources.js"

/** The descriptor is the caller's to close. */
export const exportMemory = (
  { device, lifetimes }: Register,
  handle: unknown
): Shared | InvalidRequest | InvalidHandle | AllocationLost | DeviceError => {
  const record = lifetimes.resolveLive(handle)
  if (record instanceof Error) return record
  const { block, memoryTypeIndex, offset, size } = record
  const type = block.purpose?.exportable ?? block.list.exportable
  if (type === undefined) {
    return Field.invalid(
      "allocation",
      record.name ?? record.memory,
      "allocate it, or make its pool, with the option exportable"
    )
  }
  const exported = device.exportMemory!(block.memory, type)
  if (typeof exported === "string") return deviceError("exportMemory", exported)
  const dedicated = block.dedicatedTo !== undefined
  return { type, descriptor: exported.descriptor, memorySize: block.size, memoryTypeIndex, offset, size, dedicated }
}

export const importMemory = (
  resources: Resources,
  requests: Requests,
  gate: Gate,
  shared: Importable,
  options: ImportOptions,
  origin: string | undefined
): AllocationRecord | AllocateFailure => {
  const { device } = resources.register
  const malformed =
    Field.checkFields("shared", shared, {
      type: Field.required(Field.oneOf(externalTypes)),
      descriptor: Field.required(Field.below(2 ** 31)),
      memorySize: Field.required(Field.size),
      memoryTypeIndex: Field.required(Field.below(device.profile.memoryTypes.length)),
      dedicated: Field.flag
    }) ?? Field.checkFields("options", options, { name: Field.text })
  if (malformed !== undefined) return malformed
  if (device.importMemory === undefined) return noExternalMemory()
  const { dedicated = false, descriptor, memorySize, memoryTypeIndex, type } = shared
  if (dedicated && options.resource === undefined) {
    return Field.invalid("resource", undefined, "the memory is dedicated, so give the unbound twin of its resource")
  }
  const resource = dedicated ? resources.resolve(options.resource) : undefined
  if (resource instanceof Error) return resource
  const problem = resource && (alreadyBound(resource) ?? checkExternal(resource, type))
  if (problem !== undefined) return problem
  if (resource !== undefined && resource.requirements.size !== memorySize) {
    return Field.invalid("memorySize", memorySize, `the resource takes ${resource.requirements.size} bytes`)
  }
  const purpose = { ...(resource && dedicationTo(resource)), imported: { type, descriptor }, size: memorySize }
  const request = exactRequest(device.profile, memoryTypeIndex, memorySize, options.name)
  return requests.transact({ origin, purpose }, () => {
    const record = gate.take(request)
    if (record instanceof Error || record.block.purpose?.imported !== undefined) return record
    gate.giveBack(record)
    return Field.invalid("dedicated", false, "a wrapper of the allocator must leave an import its memory of its own")
  })
}
