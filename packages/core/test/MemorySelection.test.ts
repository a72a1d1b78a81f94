import { describe, expect, it } from "@effect/vitest"
import * as Either from "effect/Either"
import * as fc from "effect/FastCheck"
import { type DeviceProfile, type MemoryRequest, MemorySelection } from "heapwright/core"
import { readFileSync } from "node:fs"
import { devices, GiB, withTypes } from "./devices.js"

/** The choices of AMD's Vulkan Memory Allocator; see fixtures/README.md. */
const reference: {
  requests: Array<MemoryRequest.Selection>
  cases: Array<{ device: string; memoryTypeBits: number; deviceCoherentMemory: boolean; expected: string }>
} = JSON.parse(readFileSync(new URL("fixtures/selection.json", import.meta.url), "utf8"))

const choose = (profile: DeviceProfile.Input, request?: MemoryRequest.Selection) =>
  Either.getOrElse(MemorySelection.findMemoryTypeIndex(profile, request), (error) => error._tag)
const failure = <A, E>(result: Either.Either<A, E>) => Either.getOrThrow(Either.flip(result))

describe("MemorySelection.findMemoryTypeIndex", () => {
  it("has 47,850 reference answers, on all 28 devices", () => {
    expect(reference.cases.map(({ expected }) => expected).join("")).toHaveLength(47_850)
    expect(new Set(reference.cases.map(({ device }) => device))).toEqual(new Set(Object.keys(devices)))
  })

  it.each(Object.keys(devices))("agrees with VMA on %s", (name) => {
    for (const { deviceCoherentMemory, expected, memoryTypeBits } of reference.cases.filter(
      (it) => it.device === name
    )) {
      const profile = { ...devices[name]!, features: { deviceCoherentMemory } }
      const answers = reference.requests.map((request) => choose(profile, { ...request, memoryTypeBits }))
      expect(answers, `mask ${memoryTypeBits}, deviceCoherentMemory ${deviceCoherentMemory}`).toEqual(
        [...expected].map((digit) => (digit === "-" ? "FeatureNotPresent" : parseInt(digit, 36)))
      )
    }
  })

  it("takes the lowest index when nothing is asked", () => {
    expect(choose(withTypes([6, 1]))).toBe(0)
  })

  it("selects type 31 by bit 31 of the mask, signed or not", () => {
    const profile = withTypes(Array(32).fill(1))
    expect(choose(profile, { memoryTypeBits: 2 ** 31 })).toBe(31)
    expect(choose(profile, { memoryTypeBits: 1 << 31 })).toBe(31)
  })

  it("serves a readback from a device's only type, although that is not cached", () => {
    expect(choose(withTypes([7]), { usage: "gpu-to-cpu" })).toBe(0)
    expect(choose(withTypes([7]), { usage: "auto", hostAccess: "random" })).toBe(0)
  })

  it("does not assume that an integrated device's memory can be mapped", () => {
    const profile: DeviceProfile.Input = {
      deviceType: "integrated",
      memoryHeaps: [
        { size: 8 * GiB, flags: 1 },
        { size: 4 * GiB, flags: 0 },
        { size: GiB / 4, flags: 1 }
      ],
      memoryTypes: [1, 6, 7].map((propertyFlags, heapIndex) => ({ propertyFlags, heapIndex }))
    }
    const ranking = (request: MemoryRequest.Selection) =>
      Either.getOrThrow(MemorySelection.explain(profile, request)).ranking
    const upload = { usage: "auto", hostAccess: "sequential-write", memoryTypeBits: 0b101 } as const
    // Type 2 is the best, but its heap is small: an allocator needs type 0 to fall back on.
    expect(ranking({ ...upload, allowTransferInstead: true })).toEqual([2, 0])
    expect(ranking(upload)).toEqual([2])
  })

  it("uses a protected type only when that is both required and enabled", () => {
    const [off, on] = [false, true].map((protectedMemory) => withTypes([0x21, 1], { features: { protectedMemory } }))
    expect(choose(on!, { requiredFlags: 0x20 })).toBe(0)
    expect(choose(off!, { requiredFlags: 0x20 })).toBe("FeatureNotPresent")
    expect(choose(on!, { preferredFlags: 0x20 })).toBe(1)
    expect(choose(on!, { memoryTypeBits: 1 })).toBe("FeatureNotPresent")
  })

  it("uses a device-coherent type only with its feature", () => {
    expect(choose(withTypes([1, 0xc1]), { requiredFlags: 0x40 })).toBe("FeatureNotPresent")
    expect(choose(withTypes([1, 0xc1], { features: { deviceCoherentMemory: true } }), { requiredFlags: 0x40 })).toBe(1)
  })

  it("uses tile memory only when asked to", () => {
    const profile = withTypes([1, 6], {
      memoryHeaps: [
        { size: GiB, flags: 9 },
        { size: GiB, flags: 0 }
      ]
    })
    expect(choose(profile, { usage: "gpu-only" })).toBe(1)
    expect(choose(profile, { usage: "gpu-only", memoryTypeBits: 1 })).toBe("FeatureNotPresent")
    expect(choose(profile, { usage: "gpu-only", tileMemory: true })).toBe(0)
  })

  it("matches flags that have no name", () => {
    expect(choose(withTypes([1, 0x80000001]), { requiredFlags: 1 << 31 })).toBe(1)
    expect(choose(withTypes([1, 0x201]), { preferredFlags: 0x200 })).toBe(1)
  })

  it("says why each type was rejected", () => {
    const error = failure(
      MemorySelection.findMemoryTypeIndex(withTypes([1, 6, 0x46]), { usage: "cpu-only", memoryTypeBits: 0b101 })
    )
    expect(error.rejections.map(({ memoryTypeIndex }) => memoryTypeIndex)).toEqual([0, 1, 2])
    expect(error.message).toMatch(
      /type 0 .*lacks HOST_VISIBLE \| HOST_COHERENT\n.*type 1 .*memoryTypeBits\n.*type 2 .*deviceCoherentMemory/
    )
  })

  it.each<[string, string, unknown]>([
    ["usage", '"gpu"', { usage: "gpu" }],
    ["usage", '"toString"', { usage: "toString" }],
    ["memoryTypeBits", "4294967296", { memoryTypeBits: 2 ** 32 }],
    ["requiredFlags", "NaN", { requiredFlags: NaN }],
    ["hostAccess", '"random"', { usage: "gpu-only", hostAccess: "random" }],
    ["request", "null", null]
  ])("names a bad %s (%s)", (field, value, input) => {
    const request = input as MemoryRequest.Selection
    expect(failure(MemorySelection.explain(withTypes([7]), request))).toMatchObject({
      _tag: "InvalidRequest",
      field,
      value
    })
    expect(failure(MemorySelection.findMemoryTypeIndex(withTypes([7]), request)).message).toContain(
      `${field} (${value})`
    )
  })

  it("names what makes a profile unusable", () => {
    expect(failure(MemorySelection.explain(withTypes([])))._tag).toBe("InvalidProfile")
    expect(failure(MemorySelection.findMemoryTypeIndex(withTypes([]))).message).toContain("memoryTypes.length (0)")
  })
})

describe("MemorySelection.explain", () => {
  it("gives each type its cost or its rejection, and ranks ties by index", () => {
    const profile = withTypes([1, 6, 0xe, 7, 0xf])
    expect(
      Either.getOrThrow(MemorySelection.explain(profile, { usage: "auto", hostAccess: "sequential-write" }))
    ).toMatchObject({
      requiredFlags: 2,
      preferredFlags: 1,
      avoidedFlags: 0x88,
      verdicts: [
        { _tag: "Rejected", memoryTypeIndex: 0, reason: "lacks HOST_VISIBLE" },
        { _tag: "Candidate", memoryTypeIndex: 1, cost: 1, missingFlags: 1, unwantedFlags: 0 },
        { _tag: "Candidate", memoryTypeIndex: 2, cost: 2, missingFlags: 1, unwantedFlags: 8 },
        { _tag: "Candidate", memoryTypeIndex: 3, cost: 0, missingFlags: 0, unwantedFlags: 0 },
        { _tag: "Candidate", memoryTypeIndex: 4, cost: 1, missingFlags: 0, unwantedFlags: 8 }
      ],
      ranking: [3, 1, 4, 2]
    })
  })

  it("ranks types in the order in which they win as each winner is masked out", () => {
    fc.assert(
      fc.property(
        fc.constantFrom(...Object.values(devices)),
        fc.constantFrom(...reference.requests),
        (profile, request) => {
          const winners: Array<number> = []
          for (let mask = -1; ;) {
            const winner = choose(profile, { ...request, memoryTypeBits: mask })
            if (typeof winner !== "number") break
            winners.push(winner)
            mask &= ~(1 << winner)
          }
          expect(Either.getOrThrow(MemorySelection.explain(profile, request)).ranking).toEqual(winners)
        }
      ),
      { seed: 4, numRuns: 200 }
    )
  })
})

describe("MemorySelection.findFirstMatch", () => {
  const profile = withTypes([1, 6, 0xe, 7])
  const first = (search: MemorySelection.FirstMatch) =>
    Either.getOrElse(MemorySelection.findFirstMatch(profile, search), (error) => error._tag)

  it("takes the first allowed type that has the flags", () => {
    expect(first({})).toBe(0)
    expect(first({ requiredFlags: 2 })).toBe(1)
    expect(first({ requiredFlags: 2, memoryTypeBits: 0b1100 })).toBe(2)
    expect(first({ requiredFlags: 2, optimalFlags: 1 })).toBe(3)
  })

  it("drops all the optimal flags at once when no type has them all", () => {
    expect(first({ requiredFlags: 2, optimalFlags: 9 })).toBe(1)
  })

  it("fails when the fallback finds nothing either", () => {
    expect(first({ requiredFlags: 2, memoryTypeBits: 1 })).toBe("FeatureNotPresent")
    expect(first({ memoryTypeBits: 0 })).toBe("FeatureNotPresent")
  })

  it("reaches type 31", () => {
    expect(
      Either.getOrThrow(MemorySelection.findFirstMatch(withTypes(Array(32).fill(1)), { memoryTypeBits: 2 ** 31 }))
    ).toBe(31)
  })

  it("refuses a bad mask and an unusable profile", () => {
    expect(first({ optimalFlags: 0.5 })).toBe("InvalidRequest")
    expect(failure(MemorySelection.findFirstMatch(withTypes([])))._tag).toBe("InvalidProfile")
  })
})
