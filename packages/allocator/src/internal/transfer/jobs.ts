/** From a user's upload or download to a checked job. Nothing here changes anything. */
import {
  type AllocationLost,
  BufferUsage,
  Flags,
  Format,
  type InvalidHandle,
  type InvalidRequest,
  MemoryProperty
} from "@heapwright/core"
import type { Range } from "@heapwright/core/internal/arithmetic"
import * as Field from "@heapwright/core/internal/fields"
import type { Device, Handle, ImageInfo, ImageLayout } from "../../shapes/driver.js"
import type { BufferOptions, ImageOptions } from "../../shapes/transfers.js"
import type { AllocationRecord } from "../allocation/AllocationRecord.js"
import { bytesOf, checkRange, newBytes, restOf } from "../base/bytes.js"
import { isProtected, wrongUsage } from "../resource/blueprints.js"
import { checkLayout, isInitial } from "../resource/layouts.js"
import type { ResourceRecord } from "../resource/ResourceRecord.js"
import type { Resources } from "../resource/Resources.js"
import { doesGraphics, isOnQueue } from "../resource/support.js"
import { byteLengthOf, type Granule, granuleOf, leastPieceBytes, type Texels, texelsOf } from "./texels.js"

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
  /** The ways that it can go: through a map, and through staging memory. The first is the better, unless `prefersStaging`. */
  readonly mappable: boolean
  readonly stageable: boolean
  readonly prefersStaging: boolean
}

/** The bytes of its allocation that a job touches. A transition may rewrite all of an image's. */
export const spanOf = ({ extent, resource }: Job): Range =>
  extent._tag === "Buffer"
    ? { offset: resource.offset + extent.offset, size: extent.byteLength }
    : { offset: resource.offset, size: resource.requirements.size }

/** The fences that the host must wait for before it does a job itself. */
export const workBefore = (job: Job): Array<Handle> =>
  (["own", "user"] as const).flatMap((worker) => job.resource.workOf(worker, spanOf(job)))

/** The host reads uncached memory tens of times slower. From about this size that costs more than a submission. */
const LARGE_READ = 64 * 1024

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

const imageExtent = (
  info: ImageInfo,
  options: JobOptions,
  data: Uint8Array | undefined,
  granule: Granule
): Extent | InvalidRequest => {
  const { layout } = options
  const texels = misplaced(options, ["offset", "size"], "an image") ?? texelsOf(info, options, granule)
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

/** Depth and stencil may be interleaved in any way. An image without contents can be given a layout first. */
const canMap = (resource: ResourceRecord, extent: Extent): boolean => {
  if (extent._tag === "Buffer") return true
  const { depth, stencil } = Format.info(extent.info.format).blockBytes
  const hasLayout = isHostReadable(resource) || (resource.kind === "linear-image" && resource.layout === "undefined")
  return hasLayout && (depth === undefined || stencil === undefined)
}

/** Why the device cannot copy to or from a resource. The error is made only if it is needed. */
export const copyObstacle = (
  { blueprint, info, register }: ResourceRecord,
  needed: "TransferSrc" | "TransferDst",
  operation: string
): (() => InvalidRequest) | undefined => {
  if (isProtected(blueprint))
    return () => Field.invalid("flags", info.flags, "Heapwright cannot copy a protected resource")
  if (!isOnQueue(register.device, info)) {
    const reason = `they must include ${register.device.queue?.familyIndex}, the family of the queue that copies`
    return () => Field.invalid("queueFamilies", info.queueFamilies, reason)
  }
  if (Flags.has(info.usage, BufferUsage[needed])) return undefined
  return () =>
    wrongUsage(blueprint, `this ${operation} needs a copy, so the resource needs ${blueprint._tag}Usage.${needed}`)
}

const queueObstacle = (device: Device, extent: Extent, largestLane: number): (() => InvalidRequest) | undefined => {
  if (extent._tag === "Buffer") return undefined
  const { boxes, misfit } = extent.texels
  const { aspect } = boxes[0]!
  if (misfit !== undefined) return () => Field.invalid(...misfit)
  if (aspect !== "color" && !doesGraphics(device)) {
    return () =>
      Field.invalid("aspect", aspect, "only a queue that does graphics can copy it, and the device's does not")
  }
  const least = leastPieceBytes(extent.texels, granuleOf(device.queue))
  const reason = `the device's queue copies no fewer than ${least} bytes of this image at once; allow twice the next power of two`
  return least > largestLane ? () => Field.invalid("stagingBytes", 2 * largestLane, reason) : undefined
}

export const resolveBound = (
  resources: Resources,
  handle: unknown
): readonly [ResourceRecord, AllocationRecord] | JobProblem => {
  const resource = resources.register.lifetimes.closedError() ?? resources.resolveLive(handle)
  if (resource instanceof Error) return resource
  const { allocation } = resource
  return allocation === undefined
    ? Field.invalid("resource", resource.name ?? resource.handle, "it is not bound to memory")
    : [resource, allocation]
}

export const noContents = (): InvalidRequest =>
  Field.invalid("layout", "undefined", "the image has no contents; if you drew to it, say so with Resource.setLayout")

export const prepareJob = (
  { largestLane, resources }: { readonly resources: Resources; readonly largestLane: number },
  direction: Direction,
  handle: unknown,
  data: unknown,
  options: JobOptions,
  /** The array for a download, if there is one already. */
  result?: Uint8Array
): Job | JobProblem => {
  const bound = resolveBound(resources, handle)
  if (bound instanceof Error) return bound
  const [resource, allocation] = bound
  const { blueprint, register } = resource
  const given =
    Field.checkFields("options", options, { staged: Field.flag }) ??
    (direction === "upload" ? bytesOf("data", data) : undefined)
  if (given instanceof Error) return given
  const extent =
    blueprint._tag === "Buffer"
      ? bufferExtent(blueprint.info.size, options, given)
      : imageExtent(blueprint.info, options, given, granuleOf(register.device.queue))
  if (extent instanceof Error) return extent
  const download = direction === "download"
  if (download && extent._tag === "Image" && resource.layout === "undefined") return noContents()
  const mappable = options.staged !== true && allocation.mappable && canMap(resource, extent)
  const obstacle =
    copyObstacle(resource, download ? "TransferSrc" : "TransferDst", direction) ??
    queueObstacle(register.device, extent, largestLane)
  const bytes = (mappable ? undefined : obstacle?.()) ?? given ?? result ?? newBytes(extent.byteLength)
  if (bytes instanceof Error) return bytes
  const isCached = ({ propertyFlags }: { readonly propertyFlags: number }): boolean =>
    Flags.has(propertyFlags, MemoryProperty.HostCached)
  const readsSlowly =
    download &&
    bytes.length >= LARGE_READ &&
    !isCached(allocation) &&
    register.device.profile.memoryTypes.some(isCached)
  const stageable = obstacle === undefined
  const prefersStaging = stageable && (!mappable || readsSlowly || !isHostReadable(resource))
  return { resource, allocation, extent, bytes, mappable, stageable, prefersStaging }
}

export const prepareUploads = (
  staging: Parameters<typeof prepareJob>[0],
  uploads: unknown
): ReadonlyArray<Job> | JobProblem => {
  if (!Array.isArray(uploads)) return Field.invalid("uploads", uploads, "it must be an array or a Stream")
  const jobs: Array<Job> = []
  for (const upload of uploads as ReadonlyArray<unknown>) {
    if (!Field.isObject(upload)) return Field.invalid("upload", upload, "it must be an object")
    const job = prepareJob(staging, "upload", upload.target, upload.data, upload)
    if (job instanceof Error) return job
    jobs.push(job)
  }
  return jobs
}
