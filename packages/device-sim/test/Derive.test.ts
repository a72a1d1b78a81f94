import { MemorySelection } from "@heapwright/core"
import { assert, it } from "@effect/vitest"
import { Either } from "effect"
import { Derive, Profiles } from "../src/index.js"

const base = Profiles.rtx4090Rebar

it("changes a heap, a limit and a feature, and nothing else", () => {
  const before = structuredClone(base)
  const changes = {
    heapSizes: { 1: 4096 },
    limits: { maxMemoryAllocationCount: 4, nonCoherentAtomSize: undefined },
    features: { protectedMemory: true }
  }
  assert.deepStrictEqual(Either.getOrThrow(Derive.from(base, changes)), {
    ...base,
    name: "NVIDIA GeForce RTX 4090 (derived)",
    memoryHeaps: [base.memoryHeaps[0], { size: 4096, flags: 0 }],
    limits: { ...base.limits, maxMemoryAllocationCount: 4 },
    features: { protectedMemory: true }
  })
  assert.deepStrictEqual(base, before)
})

it.each(Object.entries(Profiles.byId))("leaves coherence on %s only to requests that demand it", (_, profile) => {
  const derived = Either.getOrThrow(Derive.from(profile, { dropCoherence: true }))
  const coherent = (usage) =>
    (derived.memoryTypes[Either.getOrThrow(MemorySelection.findMemoryTypeIndex(derived, { usage }))].propertyFlags &
      4) !==
    0
  assert.deepStrictEqual(["cpu-to-gpu", "gpu-to-cpu", "cpu-only"].map(coherent), [false, false, true])
})

it.each([
  [{ heapSizes: { 2: 1 } }, "heapSizes"],
  [{ heapSizes: { 0: -1 } }, "heapSizes.0"],
  [{ limits: { nonCoherentAtomSize: 0 } }, "limits.nonCoherentAtomSize"],
  [{ limits: { atomSize: 64 } }, "limits.atomSize"]
])("refuses %j", (changes, field) => {
  assert.include(Derive.from(base, changes).left, { _tag: "InvalidRequest", field })
})

it("changes some formats and limits of images, replaces the queue families, and keeps the rest", () => {
  const original = Profiles.rtx4090Rebar
  const queueFamilies = [{ queueFlags: 7, minImageTransferGranularity: [1, 1, 1] }] as const
  const formats = { D24_UNORM_S8_UINT: [0, 0], R8G8B8_UNORM: [0, 1] } as const
  const derived = Derive.from(original, {
    formats: { ...formats, R8_UNORM: undefined },
    queueFamilies,
    limits: { maxImageDimension2D: 4096 }
  })
  assert.deepInclude(Either.getOrThrow(derived), {
    formats: { ...original.formats, ...formats },
    queueFamilies,
    limits: { ...original.limits, maxImageDimension2D: 4096 }
  })
  assert.deepInclude(Either.getOrThrow(Derive.from(original, {})), {
    formats: original.formats,
    queueFamilies: original.queueFamilies
  })
})

it.each([
  [Profiles.rtx4090Rebar, { formats: { D24S8: [0, 0] } }, /formats.*D24S8/],
  [Profiles.rtx4090Rebar, { formats: { R8_UNORM: 0 } }, /formats\.R8_UNORM/],
  [Profiles.rtx4090Rebar, { queueFamilies: [{ queueFlags: 4 }] }, /minImageTransferGranularity/],
  [Profiles.rtx4090Rebar, { limits: { maxBufferSize: 0 } }, /limits\.maxBufferSize/],
  [{ ...Profiles.rtx4090Rebar, formats: undefined }, { formats: { R8_UNORM: [0, 0] } }, /no table/]
])("refuses a change of resources that cannot be made (%#)", (profile, changes, cause) => {
  assert.match(Either.getOrThrow(Either.flip(Derive.from(profile, changes as never))).message, cause)
})

it("takes a built-in profile's id, and suggests the nearest to a wrong one", () => {
  const changes = { limits: { maxMemoryAllocationCount: 4 }, formats: { R8_UNORM: [0, 0] } } as const
  assert.deepStrictEqual(
    Either.getOrThrow(Derive.from("rtx-4090-rebar", changes)),
    Either.getOrThrow(Derive.from(base, changes))
  )
  const { left } = Derive.from("rtx-4090-rebr", {})
  assert.include(left, { _tag: "InvalidRequest", field: "profile" })
  assert.include(left.message, 'the nearest is "rtx-4090-rebar"')
})
