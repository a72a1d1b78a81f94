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
import type * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type * as Allocation from "./Allocation.js"
import { type AllocateError, Allocator, type Exact, type PoolRules } from "./Allocator.js"
import type { BufferInfo, Handle, ImageInfo, ImageLayout, Requirements } from "./Device.js"
import { attemptWith, withEngine } from "./internal/attempt.js"
import { endEarly, scoped } from "./internal/Leases.js"
import { callSite } from "./internal/observe/origin.js"
import * as Binding from "./internal/resource/binding.js"
import { anyBlueprint, bufferBlueprint, imageBlueprint } from "./internal/resource/blueprints.js"
import * as Operations from "./internal/resource/operations.js"
import { resolveResource } from "./internal/resource/ResourceRecord.js"
import type { Pool } from "./Pool.js"

/** A buffer to make. */
export interface BufferDescription {
  readonly size: number
  /** `BufferUsage` flags. */
  readonly usage: number
  /** `VkBufferCreateFlags`. Sparse buffers are not supported. */
  readonly flags?: number | undefined
  /** Also names its allocation. */
  readonly name?: string | undefined
}

/** An image to make. Every count is 1 by default. */
export interface ImageDescription {
  readonly format: Format.Format
  readonly width: number
  readonly height?: number | undefined
  readonly depth?: number | undefined
  /** Default 3 with a depth above 1, and otherwise 2. */
  readonly dimensions?: 1 | 2 | 3 | undefined
  readonly mipLevels?: number | undefined
  readonly arrayLayers?: number | undefined
  readonly samples?: 1 | 2 | 4 | 8 | 16 | 32 | 64 | undefined
  /** Default `"optimal"`. */
  readonly tiling?: "optimal" | "linear" | undefined
  /** `ImageUsage` flags. */
  readonly usage: number
  /** `VkImageCreateFlags`, such as 0x10 for a cube. Sparse and disjoint images are not supported. */
  readonly flags?: number | undefined
  /** Also names its allocation. */
  readonly name?: string | undefined
}

/** The options of a request that a resource does not decide for itself. Here the usage is `"auto"` by default. */
export interface MemoryFields extends Omit<
  MemoryRequest.SelectionFields & MemoryRequest.PlacementFields,
  "transferOnly" | "name"
> {
  /** More than the resource needs, as a power of two. */
  readonly alignment?: number | undefined
  readonly pool?: Pool | undefined
  /** In a linear pool: take it from the upper stack. */
  readonly fromTop?: boolean | undefined
}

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

/** Creates a buffer, allocates for it, binds it and maps it if asked, all or nothing, until the scope closes. */
export function createBuffer<const M extends MemoryOptions = DefaultMemory>(
  description: BufferDescription,
  memory?: Exact<M, MemoryFields>
): Effect.Effect<Buffer<Allocation.Of<M>>, CreateError<BufferDescription> | AllocateError<M>, Allocator | Scope.Scope>
export function createBuffer(
  description: BufferDescription,
  memory?: MemoryOptions
): Effect.Effect<Buffer, CreateError<BufferDescription> | AllocateError<MemoryOptions>, Allocator | Scope.Scope>
export function createBuffer(
  description: BufferDescription,
  memory: MemoryFields = {}
): Effect.Effect<unknown, Error, Allocator | Scope.Scope> {
  const origin = callSite()
  return scoped(Allocator, (engine) =>
    Operations.create(engine, () => bufferBlueprint(engine.device, description), description, memory, origin)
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
export function createImage(
  description: ImageDescription,
  memory: MemoryFields = {}
): Effect.Effect<unknown, Error, Allocator | Scope.Scope> {
  const origin = callSite()
  return scoped(Allocator, (engine) =>
    Operations.create(
      engine,
      () => imageBlueprint(engine.device, description, memory.movable === true),
      description,
      memory,
      origin
    )
  )
}

/** A buffer or an image with no memory yet, until the scope closes. See `allocateFor` and `bind`. */
export function createUnbound<D extends BufferDescription | ImageDescription>(
  description: Described<D>
): Effect.Effect<Of<D, undefined>, CreateError<D>, Allocator | Scope.Scope>
export function createUnbound(
  description: BufferDescription | ImageDescription
): Effect.Effect<unknown, Error, Allocator | Scope.Scope> {
  return scoped(Allocator, (engine) => Operations.createUnbound(engine, description))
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
  return scoped(Allocator, (engine) => Operations.adopt(engine, handle, description))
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
  return attemptWith(Allocator, (engine) =>
    Operations.findMemoryTypeIndex(
      engine,
      () => anyBlueprint(engine.device, description, memory.movable === true),
      memory
    )
  )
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
export function allocateFor(
  resources: unknown,
  memory: MemoryFields = {}
): Effect.Effect<unknown, Error, Allocator | Scope.Scope> {
  const origin = callSite()
  return scoped(Allocator, (engine) => Operations.allocateFor(engine, [resources].flat(), memory, origin))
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
  return attemptWith(Allocator, (engine) => Binding.bind(engine, resource, allocation, offset))
}

/** The device address of a buffer that has `BufferUsage.ShaderDeviceAddress`. It changes if the buffer is moved. */
export function address<A extends Allocation.Allocation>(
  buffer: Buffer<A>
): Effect.Effect<bigint, InvalidRequest | InvalidHandle | FeatureNotPresent | Allocation.LostError<A>, Allocator>
export function address(buffer: unknown): Effect.Effect<bigint, Error, Allocator> {
  return attemptWith(Allocator, (engine) => Operations.address(engine, buffer))
}

/** Tells Heapwright the layout that your own commands leave an image in. Transfers and moves start from it. */
export const setLayout = (
  image: Image<Allocation.Allocation | undefined>,
  layout: ImageLayout
): Effect.Effect<void, InvalidRequest | InvalidHandle, Allocator> =>
  attemptWith(Allocator, (engine) => Operations.setLayout(engine, image, layout))

/** Ends a resource before its scope closes, with its memory if the two were made together. Twice is harmless. */
export const free = (
  resource: Resource<Allocation.Allocation | undefined>
): Effect.Effect<void, InvalidHandle, Allocator> =>
  withEngine(Allocator, (engine) => endEarly(resolveResource(engine, resource)))
