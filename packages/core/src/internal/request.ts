/** The rules of a request, for callers whom the types did not stop. */
import type { InvalidRequest } from "../Errors.js"
import type { Encoded, HostAccess, Kind, Usage } from "../MemoryRequest.js"
import * as Field from "./fields.js"

export const usages = [
  "unknown",
  "gpu-only",
  "cpu-only",
  "cpu-to-gpu",
  "gpu-to-cpu",
  "cpu-copy",
  "gpu-lazily-allocated",
  "auto",
  "auto-prefer-device",
  "auto-prefer-host"
] as const satisfies ReadonlyArray<Usage>
export const kinds = ["buffer", "linear-image", "optimal-image"] as const satisfies ReadonlyArray<Kind>
export const hostAccesses = ["sequential-write", "random"] as const satisfies ReadonlyArray<HostAccess>

export const externalTypes = ["opaque-fd"] as const satisfies ReadonlyArray<Encoded["exportable"]>

export const isAuto = (usage: unknown): boolean =>
  usage === "auto" || usage === "auto-prefer-device" || usage === "auto-prefer-host"

/** `fromTop` goes with a pool, which only the allocator and traces know of. */
type Known = keyof Encoded | "fromTop"

const selectionRules = {
  usage: Field.oneOf(usages),
  memoryTypeBits: Field.mask,
  requiredFlags: Field.mask,
  preferredFlags: Field.mask,
  hostAccess: Field.oneOf(hostAccesses),
  allowTransferInstead: Field.flag,
  transferOnly: Field.flag,
  tileMemory: Field.flag
}

const optionRules = {
  alignment: Field.powerOfTwo,
  kind: Field.oneOf(kinds),
  ...selectionRules,
  dedicated: Field.oneOf([true, false, "preferred"]),
  neverAllocate: Field.flag,
  withinBudget: Field.flag,
  mapped: Field.flag,
  canBecomeLost: Field.flag,
  canMakeOtherLost: Field.flag,
  movable: Field.flag,
  priority: Field.fraction,
  exportable: Field.oneOf(externalTypes),
  fromTop: Field.flag,
  name: Field.text
}

const requestRules: Readonly<Record<Known, Field.Rule>> = { size: Field.required(Field.size), ...optionRules }
const checkRequestFields = Field.checker("request", requestRules)
const checkOptionFields = Field.checker("memory", optionRules)

const selectionConflict = (request: unknown, defaultUsage?: Usage): InvalidRequest | undefined => {
  if (!Field.isObject(request)) return undefined
  const { allowTransferInstead, hostAccess, transferOnly, usage = defaultUsage } = request
  const needsAuto = `it needs the usage "auto", "auto-prefer-device" or "auto-prefer-host"`
  if (hostAccess !== undefined && !isAuto(usage)) return Field.invalid("hostAccess", hostAccess, needsAuto)
  if (transferOnly === true && !isAuto(usage)) return Field.invalid("transferOnly", true, needsAuto)
  if (allowTransferInstead === true && hostAccess === undefined) {
    return Field.invalid("allowTransferInstead", true, "it needs hostAccess")
  }
  return undefined
}

const placementConflict = (request: unknown): InvalidRequest | undefined => {
  if (!Field.isObject(request)) return undefined
  if (request.dedicated === true && request.neverAllocate === true) {
    return Field.invalid("dedicated", true, "it needs new memory, which neverAllocate forbids")
  }
  if (request.mapped === true && request.canBecomeLost === true) {
    return Field.invalid("mapped", true, "an allocation that always has a view cannot have canBecomeLost")
  }
  return undefined
}

export const checkSelection = (request: unknown): InvalidRequest | undefined =>
  Field.checkFields("request", request, selectionRules) ?? selectionConflict(request)

export const checkAllocation = (request: unknown): InvalidRequest | undefined =>
  checkRequestFields(request) ?? selectionConflict(request) ?? placementConflict(request)

/** The options of a resource's memory, which has no size of its own and the usage `"auto"` by default. */
export const checkMemoryOptions = (memory: unknown): InvalidRequest | undefined =>
  checkOptionFields(memory) ?? selectionConflict(memory, "auto") ?? placementConflict(memory)

/** The known fields of a request as a plain object. Spreading would miss those that it inherits. */
export function copyRequest<R extends Partial<Encoded>>(request: R): Pick<R, Known & keyof R>
export function copyRequest(request: object): object {
  return Object.fromEntries(Object.keys(requestRules).map((field) => [field, Reflect.get(request, field)]))
}
