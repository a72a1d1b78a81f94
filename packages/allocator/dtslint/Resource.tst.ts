import type { Effect } from "effect/Effect"
import type { Either } from "effect/Either"
import type { Scope } from "effect/Scope"
import { type Allocation, type Allocator, External, type Pool, Resource, type View } from "heapwright/allocator"
import type * as E from "heapwright/core"
import { describe, expect, it } from "tstyche"

type Invalid = E.InvalidRequest | E.InvalidHandle
type DeviceError = E.OutOfDeviceMemory | E.OutOfHostMemory | E.DriverError
type Create = Invalid | E.FeatureNotPresent | DeviceError
type Plain = Create | E.TooManyObjects
type Done<A, Error> = Effect<A, Error, Allocator.Allocator>
type Scoped<A, Error> = Effect<A, Error, Allocator.Allocator | Scope>
type Unknown = Allocation.Allocation<boolean, false, undefined>
type Mappable = Allocation.Allocation<true, false, undefined>
type Losable = Allocation.Allocation<boolean, boolean, undefined>

declare const buffer: Resource.BufferDescription
declare const image: Resource.ImageDescription
declare const bareBuffer: Resource.Buffer<undefined>
declare const bareImage: Resource.Image<undefined>
declare const boundBuffer: Resource.Buffer<Unknown>
declare const losableBuffer: Resource.Buffer<Losable>
declare const boundImage: Resource.Image<Unknown>
declare const mappable: Mappable
declare const losable: Losable
declare const pool: Pool.Pool

const { createBuffer, createImage } = Resource

describe("creating with memory", () => {
  it("refines the allocation by the memory options", () => {
    expect(createBuffer(buffer)).type.toBe<Scoped<Resource.Buffer<Unknown>, Plain>>()
    expect(createBuffer(buffer, { hostAccess: "random" })).type.toBe<Scoped<Resource.Buffer<Mappable>, Plain>>()
    expect(createBuffer(buffer, { hostAccess: "random", allowTransferInstead: true })).type.toBe<
      Scoped<Resource.Buffer<Unknown>, Plain>
    >()
    expect(createBuffer(buffer, { usage: "cpu-only", mapped: true })).type.toBe<
      Scoped<Resource.Buffer<Allocation.Allocation<true, false, View.View>>, Plain | E.MemoryMapFailed>
    >()
    expect(createBuffer(buffer, { pool, neverAllocate: true })).type.toBe<Scoped<Resource.Buffer<Unknown>, Create>>()
  })

  it("fails with FormatNotSupported only for an image", () => {
    expect(createImage(image)).type.toBe<Scoped<Resource.Image<Unknown>, Plain | E.FormatNotSupported>>()
    expect(createImage(image, { canBecomeLost: true })).type.toBe<
      Scoped<Resource.Image<Losable>, Plain | E.FormatNotSupported>
    >()
  })

  it("does not compile with a wrong description or contradictory options", () => {
    expect(createBuffer).type.toBeCallableWith({ size: 1, usage: 1 }, { pool, alignment: 256 })
    expect(createBuffer).type.not.toBeCallableWith({ size: 1 })
    expect(createBuffer).type.not.toBeCallableWith(image)
    expect(createImage).type.not.toBeCallableWith({ ...image, format: "rgba" })
    expect(createImage).type.not.toBeCallableWith({ ...image, samples: 3 })
    expect(createBuffer).type.not.toBeCallableWith(buffer, { usage: "cpu-only", size: 1 })
    expect(createBuffer).type.not.toBeCallableWith(buffer, { usage: "cpu-only", maped: true })
    expect(createBuffer).type.not.toBeCallableWith(buffer, { usage: "gpu-only", hostAccess: "random" })
    expect(createBuffer).type.not.toBeCallableWith(buffer, { allowTransferInstead: true })
    expect(createBuffer).type.not.toBeCallableWith(buffer, { mapped: true, canBecomeLost: true })
    expect(createImage).type.not.toBeCallableWith(image, { pool, dedicated: true })
  })
})

describe("the steps apart", () => {
  it("tell a buffer from an image by its description", () => {
    expect(Resource.createUnbound({ size: 1, usage: 1 })).type.toBe<Scoped<Resource.Buffer<undefined>, Create>>()
    expect(Resource.createUnbound(image)).type.toBe<Scoped<Resource.Image<undefined>, Create | E.FormatNotSupported>>()
    expect(Resource.adopt(1n, buffer)).type.toBe<Scoped<Resource.Buffer<undefined>, Create>>()
    expect(Resource.findMemoryTypeIndex(buffer)).type.toBe<Done<number, Create>>()
    expect(Resource.findMemoryTypeIndex(image)).type.toBe<Done<number, Create | E.FormatNotSupported>>()
    expect(Resource.adopt).type.not.toBeCallableWith(1, buffer)
  })

  it("do not compile with a misspelt field in a description", () => {
    expect(createImage).type.not.toBeCallableWith({ format: image.format, width: 1, usage: 1, mipLevel: 4 })
    expect(Resource.createUnbound).type.not.toBeCallableWith({ format: image.format, width: 1, usage: 1, mipLevel: 4 })
    expect(Resource.adopt).type.not.toBeCallableWith(1n, { format: image.format, width: 1, usage: 1, mipLevel: 4 })
  })

  it("allocate for and bind only what is unbound", () => {
    expect(Resource.allocateFor([bareBuffer, bareImage], { usage: "cpu-only" })).type.toBe<Scoped<Mappable, Plain>>()
    expect(Resource.bind(bareBuffer, mappable)).type.toBe<Done<Resource.Buffer<Mappable>, Invalid | DeviceError>>()
    expect(Resource.bind(bareImage, losable, 4)).type.toBe<
      Done<Resource.Image<Losable>, Invalid | DeviceError | E.AllocationLost>
    >()
    expect(Resource.allocateFor).type.not.toBeCallableWith(boundBuffer)
    expect(Resource.bind).type.not.toBeCallableWith(boundBuffer, mappable)
  })
})

describe("operations on a resource", () => {
  it("give an address only to a bound buffer", () => {
    expect(Resource.address(boundBuffer)).type.toBe<Done<bigint, Invalid | E.FeatureNotPresent>>()
    expect(Resource.address(losableBuffer)).type.toBe<Done<bigint, Invalid | E.FeatureNotPresent | E.AllocationLost>>()
    expect(Resource.address).type.not.toBeCallableWith(bareBuffer)
    expect(Resource.address).type.not.toBeCallableWith(boundImage)
  })

  it("give a layout only to an image, and free anything", () => {
    expect(Resource.setLayout(boundImage, "general")).type.toBe<Done<void, Invalid>>()
    expect(Resource.setLayout).type.not.toBeCallableWith(boundBuffer, "general")
    expect(Resource.free(bareImage)).type.toBe<Done<void, E.InvalidHandle>>()
    expect(Resource.free).type.not.toBeCallableWith(mappable)
  })
})

describe("a wrapper", () => {
  it("can pass on options of the declared type, or of a type parameter", () => {
    const forward = (memory: Resource.MemoryOptions) => Resource.createBuffer(buffer, memory)
    const generic = <M extends Resource.MemoryOptions>(memory: M) => Resource.createImage(image, memory)
    const apart = (memory?: Resource.MemoryOptions) => Resource.allocateFor(bareBuffer, memory)
    expect(forward({})).type.toBe<Scoped<Resource.Buffer, Plain | E.MemoryMapFailed>>()
    expect(generic({})).type.toBe<Scoped<Resource.Image, Plain | E.MemoryMapFailed | E.FormatNotSupported>>()
    expect(apart()).type.toBe<Scoped<Allocation.Allocation, Plain | E.MemoryMapFailed>>()
  })
})

declare const service: Allocator.Allocator

describe("the synchronous calls", () => {
  it("have the types of the scoped ones", () => {
    expect(Resource.unsafeCreateBuffer(service, buffer, { hostAccess: "random" })).type.toBe<
      Either<Resource.Buffer<Mappable>, Plain>
    >()
    expect(Resource.unsafeCreateImage(service, image)).type.toBe<
      Either<Resource.Image<Unknown>, Plain | E.FormatNotSupported>
    >()
    expect(Resource.unsafeFree(service, bareImage)).type.toBe<Either<void, E.InvalidHandle>>()
  })
})

describe("supportedFormats", () => {
  it("gives some of the formats that it was given, and never fails for one", () => {
    expect(Resource.supportedFormats(["D16_UNORM", "D32_SFLOAT"], { usage: 32 })).type.toBe<
      Done<Array<"D16_UNORM" | "D32_SFLOAT">, E.InvalidRequest | E.FeatureNotPresent | DeviceError>
    >()
  })
})

describe("External", () => {
  it("exports for a scope, and imports what can never be lost", () => {
    expect(External.exportMemory(mappable)).type.toBe<Scoped<External.Shared, Invalid | DeviceError>>()
    expect(External.exportMemory(losable)).type.toBe<
      Scoped<External.Shared, Invalid | DeviceError | E.AllocationLost>
    >()
    expect(External.importMemory({} as External.Shared, { resource: bareImage })).type.toBe<Scoped<Unknown, Plain>>()
    expect(External.importMemory).type.not.toBeCallableWith({} as External.Shared, { resource: boundImage })
  })
})
