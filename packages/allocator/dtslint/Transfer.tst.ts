import type { Effect } from "effect/Effect"
import type { Stream } from "effect/Stream"
import { type Allocation, type Allocator, type Resource, Transfer } from "heapwright/allocator"
import type * as E from "heapwright/core"
import { describe, expect, it } from "tstyche"

type Staging = E.FeatureNotPresent | E.OutOfDeviceMemory | E.OutOfHostMemory | E.TooManyObjects | E.MemoryMapFailed
type Always = E.InvalidRequest | E.InvalidHandle | E.DriverError | E.DeviceLost | Staging
type Done<A, Error = never, R = never> = Effect<A, Always | Error, Allocator.Allocator | R>
type Kept = Allocation.Allocation<boolean, false, undefined>

declare const buffer: Resource.Buffer<Kept>
declare const image: Resource.Image<Kept>
declare const losable: Resource.Image
declare const resource: Resource.Resource<Kept>
declare const unbound: Resource.Buffer<undefined>
declare const data: Float32Array
declare const file: Stream<Uint8Array, "unreadable", "Files">
declare const uploads: Stream<Transfer.Upload<Kept>, "unreadable", "Files">

describe("a transfer", () => {
  it("never fails with NotHostVisible, and with AllocationLost only if its target can be lost", () => {
    expect(Transfer.upload(buffer, data, { offset: 4 })).type.toBe<Done<void>>()
    expect(Transfer.upload(losable, data, { mipLevel: 1 })).type.toBe<Done<void, E.AllocationLost>>()
    expect(Transfer.download(buffer, { size: 4 })).type.toBe<Done<Uint8Array<ArrayBuffer>>>()
    expect(Transfer.download(losable)).type.toBe<Done<Uint8Array<ArrayBuffer>, E.AllocationLost>>()
    expect(
      Transfer.uploadAll([
        { target: buffer, data },
        { target: image, data }
      ])
    ).type.toBe<Done<void>>()
    expect(
      Transfer.uploadAll([
        { target: buffer, data },
        { target: losable, data }
      ])
    ).type.toBe<Done<void, E.AllocationLost>>()
  })

  it("takes what may be a buffer or an image, with the options that both have", () => {
    expect(Transfer.upload).type.toBeCallableWith(resource, data, { staged: true })
    expect(Transfer.download).type.toBeCallableWith(resource)
  })

  it("passes on a stream's errors and needs", () => {
    expect(Transfer.uploadAll(uploads)).type.toBe<Done<void, "unreadable", "Files">>()
    expect(Transfer.uploadBytes(buffer, file)).type.toBe<Done<number, "unreadable", "Files">>()
  })

  it("does not compile for a target without memory, or with the other kind's options", () => {
    expect(Transfer.upload).type.not.toBeCallableWith(unbound, data)
    expect(Transfer.upload).type.not.toBeCallableWith(buffer.allocation, data)
    expect(Transfer.upload).type.not.toBeCallableWith(buffer, [1, 2])
    expect(Transfer.upload).type.not.toBeCallableWith(buffer, data, { mipLevel: 1 })
    expect(Transfer.upload).type.not.toBeCallableWith(image, data, { offset: 4 })
    expect(Transfer.upload).type.not.toBeCallableWith(image, data, { layout: "undefined" })
    expect(Transfer.download).type.not.toBeCallableWith(image, { size: 4 })
    expect(Transfer.uploadBytes).type.not.toBeCallableWith(image, file)
  })

  it("does not compile with a misspelt option in a batch", () => {
    expect(Transfer.uploadAll).type.toBeCallableWith([{ target: buffer, data, offset: 4 }])
    expect(Transfer.uploadAll).type.not.toBeCallableWith([{ target: buffer, data, ofset: 4 }])
  })
})

describe("work on the device", () => {
  const cached = {} as Resource.Buffer

  it("fails with AllocationLost only if either buffer can be lost", () => {
    expect(Transfer.copy(buffer, buffer, { targetOffset: 4, size: 4 })).type.toBe<Done<void>>()
    expect(Transfer.copy(cached, buffer)).type.toBe<Done<void, E.AllocationLost>>()
    expect(Transfer.copy(buffer, cached)).type.toBe<Done<void, E.AllocationLost>>()
    expect(Transfer.fill(buffer, 0, { offset: 4 })).type.toBe<Done<void>>()
  })

  it("takes only bound buffers", () => {
    expect(Transfer.copy).type.not.toBeCallableWith(image, buffer)
    expect(Transfer.copy).type.not.toBeCallableWith(buffer, buffer, { offset: 4 })
    expect(Transfer.fill).type.not.toBeCallableWith(unbound, 0)
  })
})

describe("a plain ArrayBuffer", () => {
  it("is data", () => {
    const data = new ArrayBuffer(4)
    expect(Transfer.upload(image, data, { mipLevel: 0 })).type.toBe<Done<void>>()
    expect(Transfer.uploadAll([{ target: buffer, data }])).type.toBe<Done<void>>()
  })
})
