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
