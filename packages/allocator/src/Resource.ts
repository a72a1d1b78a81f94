/**
 * Buffers and images, with their memory.
 *
 * @example
 * const vertices = yield* Resource.createBuffer({ size: 65536, usage: BufferUsage.Vertex | BufferUsage.TransferDst })
 * yield* Transfer.upload(vertices, data)
 */
import type {
  DeviceError,
  FeatureNotPresent,
  Format,
  FormatNotSupported,
  InvalidHandle,
  InvalidRequest,
  MemoryRequest
} from "@heapwright/core"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type * as Scope from "effect/Scope"
import type * as Allocation from "./Allocation.js"
import type { AllocateError, Allocator, Exact, PoolRules } from "./Allocator.js"
import type { BufferInfo, Handle, ImageInfo, ImageLayout, Requirements } from "./Device.js"
import { handleError } from "./internal/allocation/handles.js"
import { toEither } from "./internal/effects/attempt.js"
import { keep, type Leased, scoped } from "./internal/effects/Leases.js"
import { callSite } from "./internal/observe/origin.js"
import type { ResourceRecord } from "./internal/resource/ResourceRecord.js"
import {
  attemptWith,
  freeEarly,
  freesAtOnce,
  freeThrough,
  leaseOf,
  partsOf,
  recordGateOf,
  type Service,
  serviceIn,
  withService
} from "./internal/service/gate.js"
import type { Explained } from "./shapes/mistakes.js"
import type { BufferDescription, ImageDescription, MemoryFields } from "./shapes/resources.js"

export type { BufferDescription, ImageDescription, MemoryFields } from "./shapes/resources.js"

/** How a resource's memory is chosen and placed. */
export type MemoryOptions = MemoryFields &
  MemoryRequest.PlacementRules &
  PoolRules &
  (
    | { readonly hostAccess?: undefined; readonly allowTransferInstead?: false | undefined }
    | { readonly usage?: MemoryRequest.AutoUsage | undefined; readonly hostAccess: MemoryRequest.HostAccess }
  )

/** The memory options when none are given. */
export interface DefaultMemory {
  readonly usage: "auto"
}

/** What buffers and images have in common. `A` is `undefined` for one that is not bound yet. */
export interface Base<A extends Allocation.Allocation | undefined> {
  /** The raw `VkBuffer` or `VkImage`. It changes if the resource is moved. */
  readonly handle: Handle
  readonly name: string | undefined
  readonly requirements: Requirements
  readonly allocation: A
  /** From the start of the allocation. */
  readonly offset: number
}

/** A buffer. */
export interface Buffer<A extends Allocation.Allocation | undefined = Allocation.Allocation> extends Base<A> {
  readonly _tag: "Buffer"
  readonly info: BufferInfo
}

/** An image. */
export interface Image<A extends Allocation.Allocation | undefined = Allocation.Allocation> extends Base<A> {
  readonly _tag: "Image"
  readonly info: ImageInfo
  /** The layout of all of it, as far as Heapwright knows. Report your own transitions with `setLayout`. */
  readonly layout: ImageLayout
}

/** A buffer or an image. */
export type Resource<A extends Allocation.Allocation | undefined = Allocation.Allocation> = Buffer<A> | Image<A>

/** A description of either kind, with no misspelt field. */
export type Described<D> = Exact<D, D extends { readonly format: unknown } ? ImageDescription : BufferDescription>

/** The resource that a description of type `D` gives. */
export type Of<D, A extends Allocation.Allocation | undefined> = D extends ImageDescription ? Image<A> : Buffer<A>

/** How making a resource from a description of type `D` can fail, before it has memory. */
export type CreateError<D> =
  | InvalidRequest
  | InvalidHandle
  | FeatureNotPresent
  | DeviceError
  | (D extends ImageDescription ? FormatNotSupported : never)

const noOptions: MemoryFields = {}

const bufferFrom = (
  service: Service,
  description: BufferDescription,
  memory: MemoryFields,
  origin: string | undefined
): ResourceRecord | Error => {
  const parts = partsOf(service, "Resource.createBuffer")
  return parts.resources.createBuffer(recordGateOf(service, parts), description, memory, origin)
}

const imageFrom = (
  service: Service,
  description: ImageDescription,
  memory: MemoryFields,
  origin: string | undefined
): ResourceRecord | Error => {
  const parts = partsOf(service, "Resource.createImage")
  return parts.resources.createImage(recordGateOf(service, parts), description, memory, origin)
}

/** Such a resource ends with its allocation. A wrapper may hold on to that, though, so then it is ended first. */
const keepBound = (kept: Array<Leased>, service: Service, result: ResourceRecord | Error): ResourceRecord | Error => {
  if (result instanceof Error) return result
  kept.push(leaseOf(service, result.allocation!))
  if (!freesAtOnce(service)) kept.push(result)
  return result
}

/** Creates a buffer, allocates for it, binds it and maps it if asked, all or nothing, until the scope closes. */
export function createBuffer<const M extends MemoryOptions = DefaultMemory>(
  description: BufferDescription,
  memory?: Exact<M, MemoryFields>
): Effect.Effect<Buffer<Allocation.Of<M>>, CreateError<BufferDescription> | AllocateError<M>, Allocator | Scope.Scope>
export function createBuffer(
  description: BufferDescription,
  memory?: MemoryOptions
): Effect.Effect<Buffer, CreateError<BufferDescription> | AllocateError<MemoryOptions>, Allocator | Scope.Scope>
export function createBuffer<M, _>(
  description: BufferDescription,
  memory?: Explained<M, MemoryOptions, "auto">
): Effect.Effect<Buffer, CreateError<BufferDescription> | AllocateError<MemoryOptions>, Allocator | Scope.Scope>
export function createBuffer<const M, _>(
  description: BufferDescription,
  memory?: Explained<M, MemoryOptions, "auto">
): Effect.Effect<Buffer, CreateError<BufferDescription> | AllocateError<MemoryOptions>, Allocator | Scope.Scope>
export function createBuffer(
  description: BufferDescription,
  memory = noOptions
): Effect.Effect<unknown, Error, Allocator | Scope.Scope> {
  const origin = callSite()
  return scoped((kept, context) =>
    keepBound(kept, serviceIn(context), bufferFrom(serviceIn(context), description, memory, origin))
  )
}

/** As `createBuffer`, for an image. A `movable` one gains both transfer usages. */
export function createImage<const M extends MemoryOptions = DefaultMemory>(
  description: ImageDescription,
  memory?: Exact<M, MemoryFields>
): Effect.Effect<Image<Allocation.Of<M>>, CreateError<ImageDescription> | AllocateError<M>, Allocator | Scope.Scope>
export function createImage(
  description: ImageDescription,
  memory?: MemoryOptions
): Effect.Effect<Image, CreateError<ImageDescription> | AllocateError<MemoryOptions>, Allocator | Scope.Scope>
export function createImage<M, _>(
  description: ImageDescription,
  memory?: Explained<M, MemoryOptions, "auto">
): Effect.Effect<Image, CreateError<ImageDescription> | AllocateError<MemoryOptions>, Allocator | Scope.Scope>
export function createImage<const M, _>(
  description: ImageDescription,
  memory?: Explained<M, MemoryOptions, "auto">
): Effect.Effect<Image, CreateError<ImageDescription> | AllocateError<MemoryOptions>, Allocator | Scope.Scope>
export function createImage(
  description: ImageDescription,
  memory = noOptions
): Effect.Effect<unknown, Error, Allocator | Scope.Scope> {
  const origin = callSite()
  return scoped((kept, context) =>
    keepBound(kept, serviceIn(context), imageFrom(serviceIn(context), description, memory, origin))
  )
}

/** As `createBuffer`, with every check, but synchronous and yours to free with `unsafeFree`. `allocator` is the service. */
export function unsafeCreateBuffer<const M extends MemoryOptions = DefaultMemory>(
  allocator: Allocator,
  description: BufferDescription,
  memory?: Exact<M, MemoryFields>
): Either.Either<Buffer<Allocation.Of<M>>, CreateError<BufferDescription> | AllocateError<M>>
export function unsafeCreateBuffer(
  allocator: Allocator,
  description: BufferDescription,
  memory?: MemoryOptions
): Either.Either<Buffer, CreateError<BufferDescription> | AllocateError<MemoryOptions>>
export function unsafeCreateBuffer<M, _>(
  allocator: Allocator,
  description: BufferDescription,
  memory?: Explained<M, MemoryOptions, "auto">
): Either.Either<Buffer, CreateError<BufferDescription> | AllocateError<MemoryOptions>>
export function unsafeCreateBuffer<const M, _>(
  allocator: Allocator,
  description: BufferDescription,
  memory?: Explained<M, MemoryOptions, "auto">
): Either.Either<Buffer, CreateError<BufferDescription> | AllocateError<MemoryOptions>>
export function unsafeCreateBuffer(
  allocator: Allocator,
  description: BufferDescription,
  memory = noOptions
): Either.Either<unknown, Error> {
  return toEither(bufferFrom(allocator, description, memory, callSite()))
}

/** As `createImage`, with every check, but synchronous and yours to free with `unsafeFree`. `allocator` is the service. */
export function unsafeCreateImage<const M extends MemoryOptions = DefaultMemory>(
  allocator: Allocator,
  description: ImageDescription,
  memory?: Exact<M, MemoryFields>
): Either.Either<Image<Allocation.Of<M>>, CreateError<ImageDescription> | AllocateError<M>>
export function unsafeCreateImage(
  allocator: Allocator,
  description: ImageDescription,
  memory?: MemoryOptions
): Either.Either<Image, CreateError<ImageDescription> | AllocateError<MemoryOptions>>
export function unsafeCreateImage<M, _>(
  allocator: Allocator,
  description: ImageDescription,
  memory?: Explained<M, MemoryOptions, "auto">
): Either.Either<Image, CreateError<ImageDescription> | AllocateError<MemoryOptions>>
export function unsafeCreateImage<const M, _>(
  allocator: Allocator,
  description: ImageDescription,
  memory?: Explained<M, MemoryOptions, "auto">
): Either.Either<Image, CreateError<ImageDescription> | AllocateError<MemoryOptions>>
export function unsafeCreateImage(
  allocator: Allocator,
  description: ImageDescription,
  memory = noOptions
): Either.Either<unknown, Error> {
  return toEither(imageFrom(allocator, description, memory, callSite()))
}

/** A buffer or an image with no memory yet, until the scope closes. See `allocateFor` and `bind`. */
export function createUnbound<D extends BufferDescription | ImageDescription>(
  description: Described<D>
): Effect.Effect<Of<D, undefined>, CreateError<D>, Allocator | Scope.Scope>
export function createUnbound(
  description: BufferDescription | ImageDescription
): Effect.Effect<unknown, Error, Allocator | Scope.Scope> {
  return scoped((kept, context) =>
    keep(kept, partsOf(serviceIn(context), "Resource.createUnbound").resources.createUnbound(description))
  )
}

/**
 * Takes in an unbound buffer or image that you created as `description` says, until the scope closes. Heapwright
 * binds it and transfers to it, and never destroys it. A linear image is taken to be `"preinitialized"`.
 */
export function adopt<D extends BufferDescription | ImageDescription>(
  handle: Handle,
  description: Described<D>
): Effect.Effect<Of<D, undefined>, CreateError<D>, Allocator | Scope.Scope>
export function adopt(
  handle: Handle,
  description: BufferDescription | ImageDescription
): Effect.Effect<unknown, Error, Allocator | Scope.Scope> {
  return scoped((kept, context) =>
    keep(kept, partsOf(serviceIn(context), "Resource.adopt").resources.adopt(handle, description))
  )
}

/** The memory type that such a resource would get, for making a pool. */
export function findMemoryTypeIndex<D extends BufferDescription | ImageDescription>(
  description: Described<D>,
  memory?: MemoryOptions
): Effect.Effect<number, CreateError<D>, Allocator>
export function findMemoryTypeIndex(
  description: BufferDescription | ImageDescription,
  memory: MemoryFields = {}
): Effect.Effect<number, Error, Allocator> {
  return attemptWith("Resource.findMemoryTypeIndex", ({ resources }) =>
    resources.findMemoryTypeIndex(description, memory)
  )
}

/**
 * Those of the formats that the device takes for such an image, in the order given. It creates nothing.
 *
 * @example
 * const [depth] = yield* Resource.supportedFormats(["D24_UNORM_S8_UINT", "D32_SFLOAT_S8_UINT"], { usage })
 */
export function supportedFormats<const F extends Format.Format>(
  formats: ReadonlyArray<F>,
  description: Omit<ImageDescription, "format" | "width"> & { readonly width?: number | undefined }
): Effect.Effect<Array<F>, InvalidRequest | FeatureNotPresent | DeviceError, Allocator>
export function supportedFormats(
  formats: ReadonlyArray<Format.Format>,
  description: Omit<ImageDescription, "format" | "width">
): Effect.Effect<unknown, Error, Allocator> {
  return attemptWith("Resource.supportedFormats", ({ resources }) => resources.supportedFormats(formats, description))
}

/** Memory that suits an unbound resource, or each of several that will alias it, until the scope closes. */
export function allocateFor<const M extends MemoryOptions = DefaultMemory>(
  resources: Resource<undefined> | ReadonlyArray<Resource<undefined>>,
  memory?: Exact<M, MemoryFields>
): Effect.Effect<Allocation.Of<M>, AllocateError<M>, Allocator | Scope.Scope>
export function allocateFor(
  resources: Resource<undefined> | ReadonlyArray<Resource<undefined>>,
  memory?: MemoryOptions
): Effect.Effect<Allocation.Allocation, AllocateError<MemoryOptions>, Allocator | Scope.Scope>
export function allocateFor<M, _>(
  resources: Resource<undefined> | ReadonlyArray<Resource<undefined>>,
  memory?: Explained<M, MemoryOptions, "auto">
): Effect.Effect<Allocation.Allocation, AllocateError<MemoryOptions>, Allocator | Scope.Scope>
export function allocateFor<const M, _>(
  resources: Resource<undefined> | ReadonlyArray<Resource<undefined>>,
  memory?: Explained<M, MemoryOptions, "auto">
): Effect.Effect<Allocation.Allocation, AllocateError<MemoryOptions>, Allocator | Scope.Scope>
export function allocateFor(
  resources: unknown,
  memory: MemoryFields = {}
): Effect.Effect<unknown, Error, Allocator | Scope.Scope> {
  const origin = callSite()
  return scoped((kept, context) => {
    const service = serviceIn(context)
    const parts = partsOf(service, "Resource.allocateFor")
    const result = parts.resources.allocateFor(recordGateOf(service, parts), [resources].flat(), memory, origin)
    if (!(result instanceof Error)) kept.push(leaseOf(service, result))
    return result
  })
}

/**
 * Binds a resource at an offset in an allocation, and gives the same resource back with its new type. Several may
 * share bytes. None outlives the allocation: freeing that ends them too.
 */
export function bind<R extends Resource<undefined>, A extends Allocation.Allocation>(
  resource: R,
  allocation: A,
  offset?: number
): Effect.Effect<
  R extends Image<undefined> ? Image<A> : Buffer<A>,
  InvalidRequest | InvalidHandle | DeviceError | Allocation.LostError<A>,
  Allocator
>
export function bind(resource: unknown, allocation: unknown, offset = 0): Effect.Effect<unknown, Error, Allocator> {
  return attemptWith("Resource.bind", ({ resources }) => resources.bind(resource, allocation, offset))
}

/** The device address of a buffer that has `BufferUsage.ShaderDeviceAddress`. It changes if the buffer is moved. */
export function address<A extends Allocation.Allocation>(
  buffer: Buffer<A>
): Effect.Effect<bigint, InvalidRequest | InvalidHandle | FeatureNotPresent | Allocation.LostError<A>, Allocator>
export function address(buffer: unknown): Effect.Effect<bigint, Error, Allocator> {
  return attemptWith("Resource.address", ({ resources }) => resources.address(buffer))
}

/**
 * Tells Heapwright the layout that your own commands leave an image in. Transfers and moves start from it. Other images
 * on the same bytes become `"undefined"`.
 */
export const setLayout = (
  image: Image<Allocation.Allocation | undefined>,
  layout: ImageLayout
): Effect.Effect<void, InvalidRequest | InvalidHandle, Allocator> =>
  attemptWith("Resource.setLayout", ({ resources }) => resources.setLayout(image, layout))

/** Ends a resource before its scope closes, with its memory if the two were made together. Twice is harmless. */
export const free = (
  resource: Resource<Allocation.Allocation | undefined>
): Effect.Effect<void, InvalidHandle, Allocator> =>
  withService((service) => {
    const record: unknown = resource
    if (!partsOf(service, "Resource.free").resources.owns(record))
      return Effect.fail(handleError("resource", record, "foreign"))
    if (!record.ownsAllocation || !freesAtOnce(service)) record.end()
    return record.ownsAllocation ? freeEarly(service, record.allocation!) : Effect.void
  })

/** As `free`, for hot loops. A failure to flush a view that is still open goes unreported. */
export const unsafeFree = (
  allocator: Allocator,
  resource: Resource<Allocation.Allocation | undefined>
): Either.Either<void, InvalidHandle> => {
  const record: unknown = resource
  if (!partsOf(allocator, "Resource.unsafeFree").resources.owns(record))
    return Either.left(handleError("resource", record, "foreign"))
  if (!record.ownsAllocation || !freesAtOnce(allocator)) record.end()
  return record.ownsAllocation ? freeThrough(allocator, record.allocation!) : Either.void
}
