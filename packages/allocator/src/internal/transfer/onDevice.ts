/** Copies between buffers and fills, in which the host has no part. */
import type { InvalidRequest } from "@heapwright/core"
import * as Field from "@heapwright/core/internal/fields"
import * as Effect from "effect/Effect"
import type { Failure, Handle } from "../../shapes/driver.js"
import type { CopyOptions, FillOptions } from "../../shapes/transfers.js"
import { checkRange, restOf } from "../base/bytes.js"
import { missingFeature } from "../base/failures.js"
import { attempt } from "../effects/attempt.js"
import type { ResourceRecord } from "../resource/ResourceRecord.js"
import type { Resources } from "../resource/Resources.js"
import type { BufferBlueprint } from "../resource/blueprints.js"
import { copyObstacle, type JobProblem, resolveBound } from "./jobs.js"
import { type Carrier, type SessionFailure, type Use, withSession } from "./Session.js"

type Buffer = ResourceRecord<BufferBlueprint>

/** Work that has been checked. With no uses there is nothing to do. */
export interface Task {
  readonly uses: ReadonlyMap<ResourceRecord, Use>
  readonly send: () => Handle | Failure
}

const isBuffer = (resource: ResourceRecord): resource is Buffer => resource._tag === "Buffer"

const resolveBuffer = (
  resources: Resources,
  field: "source" | "target",
  handle: unknown,
  operation: string
): Buffer | JobProblem => {
  const bound = resolveBound(resources, handle)
  if (bound instanceof Error) return bound
  const [resource] = bound
  if (!isBuffer(resource)) return Field.invalid(field, resource.name ?? resource.handle, "it must be a buffer")
  return copyObstacle(resource, field === "source" ? "TransferSrc" : "TransferDst", operation)?.() ?? resource
}

export const prepareCopy = (
  resources: Resources,
  from: unknown,
  to: unknown,
  options: CopyOptions
): Task | JobProblem => {
  const source = Field.checkFields("options", options, {}) ?? resolveBuffer(resources, "source", from, "transfer")
  if (source instanceof Error) return source
  const target = resolveBuffer(resources, "target", to, "transfer")
  if (target instanceof Error) return target
  const { sourceOffset = 0, targetOffset = 0, size = restOf(sourceOffset, source.info.size) } = options
  const outside =
    checkRange(sourceOffset, size, source.info.size, "size", "sourceOffset") ??
    checkRange(targetOffset, size, target.info.size, "size", "targetOffset")
  if (outside !== undefined) return outside
  const read = { offset: source.offset + sourceOffset, size }
  const written = { offset: target.offset + targetOffset, size }
  const shared = size - Math.abs(read.offset - written.offset)
  if (source.allocation === target.allocation && shared > 0) {
    return Field.invalid("targetOffset", targetOffset, `the two ranges share ${shared} bytes, and must not overlap`)
  }
  const uses = new Map<ResourceRecord, Use>()
  if (size > 0) uses.set(source, { written: false, spans: [read] })
  if (size > 0) uses.set(target, { written: true, spans: source === target ? [read, written] : [written] })
  const send = (): Handle | Failure =>
    resources.register.device.submit([
      { _tag: "CopyBuffer", source: source.handle, target: target.handle, sourceOffset, targetOffset, size }
    ])
  return { uses, send }
}

const checkWords = (field: string, value: number): InvalidRequest | undefined =>
  value % 4 === 0 ? undefined : Field.invalid(field, value, "a fill takes whole words, so it must be a multiple of 4")

export const prepareFill = (
  resources: Resources,
  to: unknown,
  value: number,
  options: FillOptions
): Task | JobProblem | SessionFailure => {
  const { device } = resources.register
  const target =
    Field.checkValue("value", value, { ...Field.required(Field.mask), expected: "a whole number of 32 bits" }) ??
    Field.checkFields("options", options, {}) ??
    resolveBuffer(resources, "target", to, "fill")
  if (target instanceof Error) return target
  const { offset = 0, size = restOf(offset, target.info.size) } = options
  const problem =
    checkRange(offset, size, target.info.size, "size") ??
    checkWords("offset", offset) ??
    checkWords("size", size) ??
    (device.submitFill === undefined ? missingFeature("Device.submitFill", "A fill") : undefined)
  if (problem !== undefined) return problem
  const spans = [{ offset: target.offset + offset, size }]
  const uses = new Map<ResourceRecord, Use>(size === 0 ? [] : [[target, { written: true, spans }]])
  return { uses, send: () => device.submitFill!({ buffer: target.handle, offset, size, value: value >>> 0 }) }
}

export const runTask = (
  carrier: Carrier,
  operation: string,
  prepare: () => Task | JobProblem | SessionFailure
): Effect.Effect<void, JobProblem | SessionFailure> =>
  withSession(carrier, operation, (session) =>
    Effect.suspend((): Effect.Effect<void, JobProblem | SessionFailure> => {
      const task = prepare()
      if (task instanceof Error) return Effect.fail(task)
      const { send, uses } = task
      if (uses.size === 0) return Effect.void
      return Effect.zipRight(
        session.hold([...uses].map(([resource, { written }]) => [resource, written])),
        attempt(() => session.problem(uses.keys()) ?? session.submit(uses, send))
      )
    })
  )
