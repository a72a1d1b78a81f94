/** The operations of `Mapping`. What users pass is checked in full before anything is mapped. */
import {
  type AllocationLost,
  type DeviceError,
  type InvalidHandle,
  type InvalidRequest,
  NotHostVisible
} from "@heapwright/core"
import * as Field from "@heapwright/core/internal/fields"
import type * as Effect from "effect/Effect"
import type { Access, Data } from "../../View.js"
import type { AllocationRecord } from "../allocation/AllocationRecord.js"
import { isOwnedBy } from "../allocation/handles.js"
import { bytesOf, checkRange, newBytes, restOf } from "../base/bytes.js"
import { type Outcome, toExit } from "../effects/attempt.js"
import { whenClear } from "../effects/fences.js"
import { needingCacheControl, type Part } from "../mapping/Caches.js"
import type { MapFailure } from "../mapping/Maps.js"
import { copiesOn, type Host, lengthOf, ViewRecord } from "./ViewRecord.js"

type Failure = InvalidRequest | InvalidHandle | MapFailure | NotHostVisible | AllocationLost

interface Range {
  readonly allocation: unknown
  readonly offset?: number | undefined
  readonly size?: number | undefined
}

const viewRules = { access: Field.required(Field.oneOf(["read", "write", "read-write", "manual"])) }

const resolveMappable = ({ lifetimes }: Host, handle: unknown): AllocationRecord | Failure => {
  const record = lifetimes.resolveLive(handle)
  if (record instanceof Error || record.mappable) return record
  const { memoryTypeIndex, propertyFlags } = record
  return new NotHostVisible({ ...record.identity, memoryTypeIndex, propertyFlags })
}

const resolvePart = (
  host: Host,
  { allocation, offset = 0, size }: Range,
  sizeField: string
): (Part & { readonly region: AllocationRecord }) | Failure => {
  const region = resolveMappable(host, allocation)
  if (region instanceof Error) return region
  const part = { region, offset, size: size ?? restOf(offset, region.size) }
  return checkRange(offset, part.size, region.size, sizeField) ?? part
}

const afterCopies = <T>(host: Host, ranges: ReadonlyArray<Range>, run: () => T): Outcome<T> => {
  const copies = ({ allocation, offset = 0, size = Infinity }: Range): Array<bigint> =>
    isOwnedBy(host.lifetimes.owner, allocation) ? copiesOn(allocation, offset, Number(size)) : []
  return whenClear(
    host.timeline,
    () => ranges.flatMap(copies),
    () => toExit(run())
  )
}

/** Opens a view for the length of one call. Unlike a scope's close, it can report a failed flush. */
const withView = (
  host: Host,
  record: AllocationRecord,
  access: Access,
  use: (view: ViewRecord) => DeviceError | undefined
): MapFailure | undefined => {
  const view = ViewRecord.open(host, record, access)
  if (view instanceof Error) return view
  try {
    return use(view) ?? view.flushNow()
  } finally {
    view.gone()
  }
}

export const openView = (host: Host, handle: unknown, options: { readonly access: Access }): ViewRecord | Failure => {
  const record = Field.checkFields("options", options, viewRules) ?? resolveMappable(host, handle)
  return record instanceof Error ? record : ViewRecord.open(host, record, options.access)
}

export const writeOnce = (host: Host, allocation: unknown, data: Data, offset = 0): Effect.Effect<void, Failure> =>
  afterCopies(host, [{ allocation, offset, size: lengthOf(data) }], () => {
    const bytes = bytesOf("data", data)
    if (bytes instanceof Error) return bytes
    const part = resolvePart(host, { allocation, offset, size: bytes.length }, "data.byteLength")
    return part instanceof Error ? part : withView(host, part.region, "write", (view) => view.put(bytes, offset))
  })

export const readOnce = (
  host: Host,
  allocation: unknown,
  offset = 0,
  size?: number
): Effect.Effect<Uint8Array<ArrayBuffer>, Failure> =>
  afterCopies(host, [{ allocation, offset, size }], () => {
    const part = resolvePart(host, { allocation, offset, size }, "length")
    if (part instanceof Error) return part
    const bytes = newBytes(part.size)
    return bytes instanceof Error
      ? bytes
      : (withView(host, part.region, "read", (view) => view.get(bytes, offset)) ?? bytes)
  })

const isRange = (entry: unknown): entry is Range => Field.isObject(entry) && "allocation" in entry

/** Vulkan flushes and invalidates only what is mapped, so blocks without a view are mapped for the call. */
export const controlRanges = (
  host: Host,
  control: "flush" | "invalidate",
  given: unknown
): Effect.Effect<void, Failure> => {
  const ranges = [given].flat().map((entry: unknown) => (isRange(entry) ? entry : { allocation: entry }))
  return afterCopies(host, ranges, () => {
    const parts: Array<Part> = []
    for (const range of ranges) {
      const part = resolvePart(host, range, "size")
      if (part instanceof Error) return part
      parts.push(part)
    }
    const needed = needingCacheControl(parts)
    return host.maps.during(new Set(needed.map((part) => part.region.block)), () => host.caches[control](needed))
  })
}
