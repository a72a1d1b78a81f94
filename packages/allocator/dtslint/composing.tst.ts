/** What the compiler says of a mistake, and what it accepts from those who pass, wrap or replace a service. */
import { Effect, Either, Layer, pipe, Stream } from "effect"
import type { Scope } from "effect/Scope"
import {
  type Allocation,
  Allocator,
  Block,
  type Device,
  Heap,
  Mapping,
  type Pool,
  Resource,
  type Transfer,
  type View
} from "heapwright/allocator"
import type * as E from "heapwright/core"
import { describe, expect, it } from "tstyche"

declare const real: Allocator.Allocator
declare const allocation: Allocation.Allocation<boolean, false, undefined>
declare const request: Allocator.Request
declare const pool: Pool.Pool
declare const flag: boolean
declare const buffer: Resource.BufferDescription
declare const image: Resource.ImageDescription
declare const bare: Resource.Buffer<undefined>
declare const refusal: E.OutOfDeviceMemory

const { allocate, allocateAll, allocateOrWait } = Allocator
const { allocateFor, createBuffer, createImage, unsafeCreateBuffer, unsafeCreateImage } = Resource

// Each pattern spans the whole message, so it also holds it short.
describe("the error of a contradiction", () => {
  it("names it, in every call that takes a request", () => {
    const usage = "cpu-to-gpu"
    const hostAccess = "random"
    expect(allocate({ size: 1, usage, hostAccess })).type.toRaiseError(
      /^[^]{0,200}"hostAccess needs a usage of auto.{0,60}$/
    )
    expect(allocateAll([{ size: 1 }, { size: 1, hostAccess }])).type.toRaiseError(
      /^[^]{0,200}"hostAccess needs a usage.{0,60}$/
    )
    expect(allocateOrWait({ size: 1, fromTop: true })).type.toRaiseError(/^[^]{0,200}"fromTop needs a linear pool"..$/)
    expect(real.unsafeAllocate({ size: 1, dedicated: true, neverAllocate: true })).type.toRaiseError(
      /^[^]{0,220}"dedicated needs new memory, which neverAllocate forbids"..$/
    )
    expect(allocate({ size: 1, transferOnly: true })).type.toRaiseError(
      /^[^]{0,200}"transferOnly needs a usage.{0,60}$/
    )
    expect(allocate({ size: 1, mapped: flag, canBecomeLost: flag })).type.toRaiseError(
      /^[^]{0,220}"mapped cannot go with canBecomeLost"..$/
    )
  })

  it("names it, in every call that takes memory options", () => {
    expect(createBuffer(buffer, { usage: "cpu-to-gpu", hostAccess: "random" })).type.toRaiseError(
      /^[^]{0,200}"hostAccess needs a usage.{0,60}$/
    )
    expect(createImage(image, { mapped: true, canBecomeLost: true })).type.toRaiseError(
      /^[^]{0,200}"mapped cannot go.{0,30}$/
    )
    expect(allocateFor(bare, { allowTransferInstead: true })).type.toRaiseError(/^[^]{0,220}needs hostAccess"..$/)
    expect(unsafeCreateBuffer(real, buffer, { fromTop: true })).type.toRaiseError(/^[^]{0,200}needs a linear pool"..$/)
    expect(unsafeCreateImage(real, image, { pool, dedicated: true })).type.toRaiseError(/^[^]{0,220}go with a pool"..$/)
  })
})

describe("the error of a misspelling", () => {
  it("names the option", () => {
    expect(allocate({ size: 1, alignement: 4 })).type.toRaiseError(/^[^]{0,200}no option alignement"..$/)
    expect(allocate({ sise: 1 })).type.toRaiseError(/^[^]{0,200}no option sise"..$/)
    expect(allocateAll([{ size: 1 }, { size: 1, nam: "" }])).type.toRaiseError(/^[^]{0,200}no option nam"..$/)
    expect(allocateOrWait({ size: 1, nam: "" })).type.toRaiseError(/^[^]{0,200}no option nam"..$/)
    expect(real.unsafeAllocate({ size: 1, nam: "" })).type.toRaiseError(/^[^]{0,200}no option nam"..$/)
    expect(createBuffer(buffer, { maped: true })).type.toRaiseError(/^[^]{0,200}no option maped"..$/)
    expect(createImage(image, { maped: true })).type.toRaiseError(/^[^]{0,200}no option maped"..$/)
    expect(allocateFor(bare, { maped: true })).type.toRaiseError(/^[^]{0,200}no option maped"..$/)
    expect(unsafeCreateBuffer(real, buffer, { maped: true })).type.toRaiseError(/^[^]{0,200}no option maped"..$/)
    expect(unsafeCreateImage(real, image, { maped: true })).type.toRaiseError(/^[^]{0,200}no option maped"..$/)
    expect(createBuffer({ size: 1, usage: 1, nme: "" })).type.toRaiseError(/^[^]{0,200}'nme'.{0,90}$/)
  })

  it("names the value", () => {
    expect(allocate({ size: 1, usage: "gpu" })).type.toRaiseError(/^[^]{0,100}"gpu".{0,60}$/)
    expect(createBuffer(buffer, { hostAccess: "rand" })).type.toRaiseError(/^[^]{0,100}"rand".{0,90}$/)
  })
})

describe("the functions that allocate", () => {
  type Any = Allocation.Allocation
  type Failure = Allocator.AllocateError<Allocator.Request>
  type Scoped<A, Error = Failure> = Effect.Effect<A, Error, Allocator.Allocator | Scope>

  it("can be passed as callbacks", () => {
    expect(Effect.forEach([request], allocate)).type.toBeAssignableTo<Scoped<Array<Any>>>()
    expect(pipe([request], allocateAll)).type.toBe<Scoped<Array<Any>>>()
    expect(Effect.flatMap(Effect.succeed(request), allocateOrWait)).type.toBe<Scoped<Any, Failure | E.DeviceLost>>()
    expect([request].map(real.unsafeAllocate)).type.toBe<Array<Either.Either<Any, Failure>>>()
    expect(pipe(buffer, createBuffer)).type.toBeAssignableTo<Scoped<Resource.Buffer>>()
    expect(allocate.call(undefined, request)).type.toBe<Scoped<Any>>()
  })

  it("show their plain types to Parameters and ReturnType", () => {
    expect<Parameters<typeof allocate>[0]>().type.toBe<Allocator.Request>()
    expect<Parameters<typeof allocateOrWait>[0]>().type.toBe<Allocator.Request>()
    expect<Parameters<typeof allocateAll>[0][number]>().type.toBe<Allocator.Request>()
    expect<Parameters<typeof real.unsafeAllocate>[0]>().type.toBe<Allocator.Request>()
    expect<Parameters<typeof createImage>[1]>().type.toBe<Resource.MemoryOptions | undefined>()
    expect<Parameters<typeof Mapping.write>[1]>().type.toBe<ArrayBufferView>()
    expect<Parameters<typeof Transfer.upload>[1]>().type.toBe<ArrayBufferView>()
    expect<ReturnType<typeof allocate>>().type.toBe<Scoped<Any>>()
  })

  it("keep their refinement when given a type argument", () => {
    type Mapped = { readonly usage: "cpu-only"; readonly mapped: true }
    type Viewed = Allocation.Allocation<true, false, View.View>
    expect<ReturnType<typeof allocate<Mapped & { size: number }>>>().type.toBe<Scoped<Viewed>>()
    expect<ReturnType<typeof allocateAll<[Mapped & { size: number }]>>>().type.toBe<Scoped<[Viewed]>>()
    expect<ReturnType<typeof createBuffer<Mapped>>>().type.toBe<Scoped<Resource.Buffer<Viewed>>>()
  })
})

describe("an Allocator of the user's", () => {
  const unsafeAllocate = (given: Allocator.Request) =>
    given.size > 4 ? Either.left(refusal) : real.unsafeAllocate(given)
  const stub = {
    _id: "Allocator",
    unsafeAllocate: ({ size }: Allocator.Request) => Either.right({ ...allocation, size }),
    unsafeFree: () => Either.void,
    unsafeNextFrame: () => 1
  } as const

  it("can be a wrapper, a stub or a mock, with no cast", () => {
    expect({ ...real, unsafeAllocate }).type.toBeAssignableTo<Allocator.Allocator>()
    expect(Layer.succeed(Allocator.Allocator, stub)).type.toBe<Layer.Layer<Allocator.Allocator>>()
    expect(Layer.mock(Allocator.Allocator, stub)).type.toBe<Layer.Layer<Allocator.Allocator>>()
    expect(Effect.updateService(Effect.void, Allocator.Allocator, (inner) => ({ ...inner, unsafeAllocate }))).type.toBe<
      Effect.Effect<void, never, Allocator.Allocator>
    >()
  })

  it("gives allocations, and refuses with the errors that callers expect", () => {
    expect({ ...real, unsafeAllocate: () => Either.right(1) }).type.not.toBeAssignableTo<Allocator.Allocator>()
    expect({ ...real, unsafeAllocate: () => Either.left("full") }).type.not.toBeAssignableTo<Allocator.Allocator>()
  })
})

describe("a mock", () => {
  it("takes any one operation, whose parameters need no annotation", () => {
    expect(
      Layer.mock(Mapping.Mapping, {
        _id: "Mapping",
        write: ({ name }, data, offset) => Effect.log(name, data.byteLength, offset)
      })
    ).type.toBe<Layer.Layer<Mapping.Mapping>>()
    expect(
      Layer.mock(Block.Block, { _id: "Block", allocate: ({ size }) => Effect.succeed({ ...allocation, size }) })
    ).type.toBe<Layer.Layer<Block.Block>>()
    expect(Layer.mock(Heap.Heap, { _id: "Heap", pressure: () => Stream.empty })).type.toBe<Layer.Layer<Heap.Heap>>()
  })

  it("cannot fail as the operation never does", () => {
    expect({ _id: "Block", trim: Effect.fail(refusal) } as const).type.not.toBeAssignableTo<Partial<Block.Block>>()
  })
})

describe("the layers of a shared Heap", () => {
  type Own = Allocator.Allocator | Block.Block | Mapping.Mapping

  it("fail only for their options, and have the limits in one place", () => {
    expect(Heap.layer()).type.toBe<Layer.Layer<Heap.Heap, never, Device.Device>>()
    expect(Heap.layer({ heapLimits: { 0: 1 } })).type.toBe<Layer.Layer<Heap.Heap, E.InvalidRequest, Device.Device>>()
    expect(Allocator.layerOnHeap()).type.toBe<Layer.Layer<Own, never, Heap.Heap | Device.Device>>()
    expect(Allocator.layerOnHeap({ debug: true })).type.toBe<
      Layer.Layer<Own, E.InvalidRequest, Heap.Heap | Device.Device>
    >()
    expect(Allocator.layerOnHeap).type.not.toBeCallableWith({ heapLimits: { 0: 1 } })
  })
})
