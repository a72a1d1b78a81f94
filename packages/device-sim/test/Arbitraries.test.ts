import { Conformance, DeviceProfile, MemoryRequest, MemorySelection } from "@heapwright/core"
import { assert, it } from "@effect/vitest"
import { Either, FastCheck, Schema } from "effect"
import { Arbitraries, Traits } from "../src/index.js"

const sample = (arbitrary) => FastCheck.sample(arbitrary, { seed: 1, numRuns: 500 })
const profiles = sample(Arbitraries.profile())

it("makes complete profiles that break no rule", () => {
  for (const profile of profiles) {
    assert.deepStrictEqual(Conformance.check(profile), [])
    assert.deepStrictEqual(Either.getOrThrow(DeviceProfile.make(profile)), profile)
  }
})

it("makes profiles with and without each trait", () => {
  const found = profiles.map(Traits.of)
  for (const trait of Traits.all) assert.lengthOf(new Set(found.map((traits) => traits.includes(trait))), 2, trait)
})

it("makes valid requests that find a type on any conforming device", () => {
  for (const [index, request] of sample(Arbitraries.request()).entries()) {
    assert.isTrue(Schema.is(MemoryRequest.MemoryRequest)(request))
    assert.isTrue(Either.isRight(MemorySelection.findMemoryTypeIndex(profiles[index], request)))
  }
})

it.each([1, 1000, 2 ** 53 - 1])("spreads sizes up to %d", (maxSize) => {
  const sizes = sample(Arbitraries.request({ maxSize })).map(({ size }) => size)
  assert.strictEqual(Math.min(...sizes), 1)
  assert.isAtMost(Math.max(...sizes), maxSize)
  assert.isAbove(Math.max(...sizes), maxSize / 4)
})

it("refuses a bound that no size meets", () => {
  assert.throws(() => Arbitraries.request({ maxSize: 0 }), "Invalid maxSize (0)")
})

it("makes full profiles that break no rule, with and without each trait of resources", () => {
  const full = FastCheck.sample(Arbitraries.fullProfile(), { seed: 1, numRuns: 100 })
  for (const profile of full) {
    assert.deepStrictEqual(Conformance.check(profile), [])
    assert.deepStrictEqual(Either.getOrThrow(DeviceProfile.make(profile)), profile)
  }
  const found = full.map(Traits.ofResources)
  for (const trait of Traits.allOfResources) {
    assert.lengthOf(new Set(found.map((traits) => traits.includes(trait))), 2, trait)
  }
})
