/** Checks what users pass to `Mapping`, in full, before anything is mapped. */
import * as Field from "@heapwright/core/internal/fields"
import type { Allocation } from "../Allocation.js"
import type { MapError, Range } from "../Mapping.js"
import type { Access } from "../View.js"
import { bytesOf, checkRange, newBytes, restOf } from "./bytes.js"
import type { AllocationRecord } from "./engine/AllocationRecord.js"
import type { Engine } from "./engine/Engine.js"
import { resolveLive } from "./engine/lifetime.js"
import * as Mapping from "./engine/mapping.js"
import { ViewRecord, withView } from "./engine/ViewRecord.js"

type Failure = MapError<Allocation>

export type Ranges = Allocation | Range | ReadonlyArray<Allocation | Range>

const viewRules = { access: Field.required(Field.oneOf(["read", "write", "read-write", "manual"])) }

const resolveMappable = (engine: Engine, handle: unknown): AllocationRecord | Failure => {
  const record = resolveLive(engine, handle)
  return record instanceof Error ? record : (Mapping.notMappable(record) ?? record)
}

const resolvePart = (
  engine: Engine,
  { allocation, offset = 0, size }: Range,
  sizeField: string
): Mapping.Part | Failure => {
  const record = resolveMappable(engine, allocation)
  if (record instanceof Error) return record
  const part = { record, offset, size: size ?? restOf(offset, record.size) }
  return checkRange(offset, part.size, record.size, sizeField) ?? part
}

export const openView = (
  engine: Engine,
  handle: unknown,
  options: { readonly access: Access }
): ViewRecord | Failure => {
  const record = Field.checkFields("options", options, viewRules) ?? resolveMappable(engine, handle)
  return record instanceof Error ? record : ViewRecord.open(record, options.access)
}

export const writeOnce = (
  engine: Engine,
  allocation: Allocation,
  data: unknown,
  offset: number
): Failure | undefined => {
  const bytes = bytesOf("data", data)
  if (bytes instanceof Error) return bytes
  const part = resolvePart(engine, { allocation, offset, size: bytes.length }, "data.byteLength")
  return part instanceof Error ? part : withView(part.record, "write", (view) => view.put(bytes, offset))
}

export const readOnce = (
  engine: Engine,
  allocation: Allocation,
  offset: number,
  size: number | undefined
): Uint8Array | Failure => {
  const part = resolvePart(engine, { allocation, offset, size }, "length")
  if (part instanceof Error) return part
  const bytes = newBytes(part.size)
  return bytes instanceof Error ? bytes : (withView(part.record, "read", (view) => view.get(bytes, offset)) ?? bytes)
}

const isRange = (entry: Allocation | Range): entry is Range => Field.isObject(entry) && "allocation" in entry

/** Vulkan flushes and invalidates only what is mapped, so blocks without a view are mapped for the call. */
export const controlRanges = (engine: Engine, control: "flush" | "invalidate", ranges: Ranges): Failure | undefined => {
  const parts: Array<Mapping.Part> = []
  for (const entry of [ranges].flat()) {
    const part = resolvePart(engine, isRange(entry) ? entry : { allocation: entry }, "size")
    if (part instanceof Error) return part
    parts.push(part)
  }
  const needed = Mapping.needingCacheControl(parts)
  return Mapping.whileMapped(new Set(needed.map((part) => part.record.block)), () => Mapping[control](needed))
}
