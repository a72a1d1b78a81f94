import type { Either } from "effect/Either"
import type { DeviceProfile, FeatureNotPresent, InvalidProfile, InvalidRequest, MemoryRequest } from "heapwright/core"
import { MemorySelection } from "heapwright/core"
import { describe, expect, it } from "tstyche"

declare const profile: DeviceProfile.DeviceProfile
declare const request: MemoryRequest.MemoryRequest

describe("MemorySelection", () => {
  it("lists just the errors that each operation can have", () => {
    expect(MemorySelection.findMemoryTypeIndex(profile)).type.toBe<Either<number, FeatureNotPresent>>()
    expect(MemorySelection.explain(profile)).type.toBe<
      Either<MemorySelection.Explanation, InvalidProfile | InvalidRequest>
    >()
    expect(MemorySelection.findFirstMatch(profile)).type.toBe<
      Either<number, FeatureNotPresent | InvalidProfile | InvalidRequest>
    >()
  })

  it("takes a plain object for a profile, and an allocation's request", () => {
    expect(MemorySelection.findMemoryTypeIndex).type.toBeCallableWith(
      { memoryHeaps: [{ size: 1, flags: 1 }], memoryTypes: [{ propertyFlags: 7, heapIndex: 0 }] },
      request
    )
  })

  it("refuses hostAccess without an auto usage", () => {
    expect(MemorySelection.findMemoryTypeIndex).type.not.toBeCallableWith(profile, { hostAccess: "random" })
  })
})
