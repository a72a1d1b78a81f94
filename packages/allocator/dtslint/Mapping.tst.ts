import type { Effect } from "effect/Effect"
import type { Scope } from "effect/Scope"
import { type Allocation, Mapping, type View } from "heapwright/allocator"
import type * as E from "heapwright/core"
import { describe, expect, it } from "tstyche"

type DeviceError = E.OutOfDeviceMemory | E.OutOfHostMemory | E.DriverError
type Always = E.InvalidRequest | E.InvalidHandle | E.MemoryMapFailed | DeviceError
type Opened<V, Error = never> = Effect<V, Always | Error, Mapping.Mapping | Scope>
type Done<A, Error = never> = Effect<A, Always | Error, Mapping.Mapping>

declare const mappable: Allocation.Allocation<true, false, undefined>
declare const unknown: Allocation.Allocation<boolean, false, undefined>
declare const losable: Allocation.Allocation<true, boolean, undefined>
declare const any: Allocation.Allocation
declare const either: typeof mappable | typeof unknown
declare const data: Float32Array
declare const view: View.View
const access = "manual"

describe("map", () => {
  it("fails with NotHostVisible and AllocationLost only where they can happen", () => {
    expect(Mapping.map(mappable, { access })).type.toBe<Opened<View.View>>()
    expect(Mapping.map(unknown, { access })).type.toBe<Opened<View.View, E.NotHostVisible>>()
    expect(Mapping.map(either, { access })).type.toBe<Opened<View.View, E.NotHostVisible>>()
    expect(Mapping.map(losable, { access })).type.toBe<Opened<View.View, E.AllocationLost>>()
    expect(Mapping.map(any, { access })).type.toBe<Opened<View.View, E.NotHostVisible | E.AllocationLost>>()
  })

  it("loses NotHostVisible behind the guard, and keeps it in the other branch", () => {
    if (Mapping.isMappable(unknown)) expect(Mapping.map(unknown, { access })).type.toBe<Opened<View.View>>()
    else expect(Mapping.map(unknown, { access })).type.toBe<Opened<View.View, E.NotHostVisible>>()
    if (Mapping.isMappable(any)) expect(Mapping.map(any, { access })).type.toBe<Opened<View.View, E.AllocationLost>>()
  })

  it("gives a view with only the methods that its access allows", () => {
    expect(Mapping.map(mappable, { access: "read" })).type.toBe<Opened<View.Readable>>()
    expect(Mapping.map(mappable, { access: "write" })).type.toBe<Opened<View.Writable>>()
    expect(Mapping.map(mappable, { access: "read-write" })).type.toBe<Opened<View.View>>()
    expect<View.Readable>().type.not.toHaveProperty("write")
    expect<View.Writable>().type.not.toHaveProperty("read")
    expect(Mapping.map).type.not.toBeCallableWith(mappable)
    expect(Mapping.map).type.not.toBeCallableWith(mappable, { access: "rw" })
  })
})

describe("the calls that need no scope", () => {
  it("follow the allocation's type", () => {
    expect(Mapping.write(mappable, data)).type.toBe<Done<void>>()
    expect(Mapping.write(unknown, data, 4)).type.toBe<Done<void, E.NotHostVisible>>()
    expect(Mapping.read(losable)).type.toBe<Done<Uint8Array<ArrayBuffer>, E.AllocationLost>>()
    expect(Mapping.flush(mappable)).type.toBe<Done<void>>()
    expect(Mapping.flush({ allocation: unknown, size: 4 })).type.toBe<Done<void, E.NotHostVisible>>()
    expect(Mapping.invalidate([mappable, { allocation: mappable, offset: 4 }])).type.toBe<Done<void>>()
  })

  it("take allocations of different types together, with the errors of each", () => {
    expect(Mapping.flush([unknown, losable])).type.toBe<Done<void, E.NotHostVisible | E.AllocationLost>>()
    expect(Mapping.invalidate([unknown, { allocation: losable }])).type.toBe<
      Done<void, E.NotHostVisible | E.AllocationLost>
    >()
  })
})

describe("a view", () => {
  type Used<A> = Effect<A, E.InvalidRequest | E.ViewClosed | DeviceError>

  it("needs no service, and can be closed", () => {
    expect(view.write(data)).type.toBe<Used<void>>()
    expect(view.readInto(data)).type.toBe<Used<void>>()
    expect(view.read()).type.toBe<Used<Uint8Array<ArrayBuffer>>>()
    expect(view.unsafeBytes()).type.toBe<Used<Uint8Array>>()
  })

  it("takes typed arrays and array buffers, and nothing else", () => {
    expect(view.write).type.toBeCallableWith(new DataView(new ArrayBuffer(1)))
    expect(view.write).type.not.toBeCallableWith([1, 2])
    expect(view.write).type.toBeCallableWith(new ArrayBuffer(1))
  })
})
