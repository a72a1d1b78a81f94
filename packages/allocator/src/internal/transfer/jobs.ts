/** From a user's upload or download to a checked job. Nothing here changes anything. */
import { type AllocationLost, BufferUsage, Flags, type InvalidHandle, type InvalidRequest } from "@heapwright/core"
import * as Field from "@heapwright/core/internal/fields"
import type { ImageInfo, ImageLayout } from "../../Device.js"
import type { BufferOptions, ImageOptions } from "../../Transfer.js"
import { bytesOf, checkRange, newBytes, restOf } from "../bytes.js"
import type { AllocationRecord } from "../engine/AllocationRecord.js"
import type { Engine } from "../engine/Engine.js"
import { isProtected } from "../resource/blueprints.js"
import { checkLayout, isInitial } from "../resource/layouts.js"
import { type ResourceRecord, resolveLiveResource } from "../resource/ResourceRecord.js"
import { byteLengthOf, type Texels, texelsOf } from "./texels.js"

export type Direction = "upload" | "download"
export type JobOptions = BufferOptions & ImageOptions & { readonly size?: number | undefined }
export type JobProblem = InvalidRequest | InvalidHandle | AllocationLost

export type Extent =
  | { readonly _tag: "Buffer"; readonly offset: number; readonly byteLength: number }
  | {
      readonly _tag: "Image"
      readonly info: ImageInfo
      readonly texels: Texels
      readonly byteLength: number
      readonly layout: ImageLayout | undefined
    }

export interface Job {
  readonly resource: ResourceRecord
  readonly allocation: AllocationRecord
  readonly extent: Extent
  /** The host's side: the data of an upload, or the result of a download. */
  readonly bytes: Uint8Array
  /** The host reaches the memory itself, with no staging. */
  readonly direct: boolean
}

const imageOnly = [
  "aspect",
  "mipLevel",
  "arrayLayer",
  "layerCount",
  "x",
  "y",
  "z",
  "width",
  "height",
  "depth",
  "layout"
] as const

const misplaced = (
  options: JobOptions,
  fields: ReadonlyArray<keyof JobOptions>,
  tag: string
): InvalidRequest | undefined => {
  const field = fields.find((name) => options[name] !== undefined)
  return field === undefined ? undefined : Field.invalid(field, options[field], `it does not apply to ${tag}`)
}

const bufferExtent = (size: number, options: JobOptions, data: Uint8Array | undefined): Extent | InvalidRequest => {
  const { offset = 0 } = options
  const byteLength = data?.length ?? options.size ?? restOf(offset, size)
  return (
    misplaced(options, imageOnly, "a buffer") ??
    checkRange(offset, byteLength, size, data === undefined ? "size" : "data.byteLength") ?? {
      _tag: "Buffer",
      offset,
      byteLength
    }
  )
}

const imageExtent = (info: ImageInfo, options: JobOptions, data: Uint8Array | undefined): Extent | InvalidRequest => {
  const { layout } = options
  const texels = misplaced(options, ["offset", "size"], "an image") ?? texelsOf(info, options)
  if (texels instanceof Error) return texels
  if (info.samples > 1)
    return Field.invalid("samples", info.samples, "a multisampled image cannot be copied; resolve it first")
  const badLayout = layout === undefined ? undefined : checkLayout(info, layout)
  if (badLayout !== undefined) return badLayout
  if (layout !== undefined && isInitial(layout))
    return Field.invalid("layout", layout, "an image cannot return to that layout")
  const byteLength = byteLengthOf(texels)
  if (data !== undefined && data.length !== byteLength) {
    const hint =
      options.mipLevel === undefined && info.mipLevels > 1
        ? ` for all ${info.mipLevels} levels; give mipLevel for one`
        : ""
    return Field.invalid("data.byteLength", data.length, `those texels take ${byteLength} bytes${hint}`)
  }
  return { _tag: "Image", info, texels, byteLength, layout }
}

/** The host understands a buffer, and a linear image in one of two layouts. */
export const isHostReadable = ({ kind, layout }: ResourceRecord): boolean =>
  kind === "buffer" || (kind === "linear-image" && (layout === "preinitialized" || layout === "general"))

const checkStageable = (resource: ResourceRecord, direction: Direction): InvalidRequest | undefined => {
  const { blueprint, info } = resource
  if (isProtected(blueprint))
    return Field.invalid("flags", info.flags, "a protected resource cannot be copied from the host")
  const needed = direction === "upload" ? "TransferDst" : "TransferSrc"
  return Flags.has(info.usage, BufferUsage[needed])
    ? undefined
    : Field.invalid(
        "usage",
        info.usage,
        `this ${direction} needs a copy, so the resource needs ${blueprint._tag}Usage.${needed}`
      )
}

export const prepareJob = (
  engine: Engine,
  direction: Direction,
  handle: unknown,
  data: unknown,
  options: JobOptions
): Job | JobProblem => {
  const resource = engine.closedError() ?? resolveLiveResource(engine, handle)
  if (resource instanceof Error) return resource
  const { allocation, blueprint } = resource
  if (allocation === undefined)
    return Field.invalid("resource", resource.name ?? resource.handle, "it is not bound to memory")
  const given =
    Field.checkFields("options", options, { staged: Field.flag }) ??
    (direction === "upload" ? bytesOf("data", data) : undefined)
  if (given instanceof Error) return given
  const extent =
    blueprint._tag === "Buffer"
      ? bufferExtent(blueprint.info.size, options, given)
      : imageExtent(blueprint.info, options, given)
  if (extent instanceof Error) return extent
  if (direction === "download" && extent._tag === "Image" && resource.layout === "undefined") {
    return Field.invalid(
      "layout",
      "undefined",
      "the image has no contents; if you drew to it, say so with Resource.setLayout"
    )
  }
  const direct = options.staged !== true && allocation.mappable && isHostReadable(resource)
  const bytes = (direct ? undefined : checkStageable(resource, direction)) ?? given ?? newBytes(extent.byteLength)
  return bytes instanceof Error ? bytes : { resource, allocation, extent, bytes, direct }
}

export const prepareUploads = (engine: Engine, uploads: unknown): ReadonlyArray<Job> | JobProblem => {
  if (!Array.isArray(uploads)) return Field.invalid("uploads", uploads, "it must be an array or a Stream")
  const jobs: Array<Job> = []

  for (const upload of uploads as ReadonlyArray<unknown>) {
    if (!Field.isObject(upload)) return Field.invalid("upload", upload, "it must be an object")
    const job = prepareJob(engine, "upload", upload.target, upload.data, upload)
    if (job instanceof Error) return job

    jobs.push(job)
  }
  return jobs
}

/** Direct jobs run ahead of staged ones, so a batch is cut wherever that would change the order on one allocation. */
export const inRounds = (jobs: ReadonlyArray<Job>): Array<Array<Job>> => {
  const rounds: Array<Array<Job>> = [[]]
  const staged = new Set<AllocationRecord>()
  for (const job of jobs) {
    if (job.extent.byteLength === 0) continue
    if (job.direct && staged.has(job.allocation)) {
      rounds.push([])
      staged.clear()
    }
    if (!job.direct) staged.add(job.allocation)
    rounds.at(-1)!.push(job)
  }
  return rounds
}
