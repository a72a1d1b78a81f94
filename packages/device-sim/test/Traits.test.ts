import { InvalidRequest } from "@heapwright/core"
import { assert, it } from "@effect/vitest"
import { Profiles, Traits } from "../src/index.js"

it.each([
  ["rtx-4090-rebar", []],
  ["rtx-3080-no-rebar", ["small-mappable-device-heap"]],
  ["mali-g52", ["non-coherent-memory", "unified-memory", "large-granularity", "lazy-memory"]],
  ["steam-deck-radv", ["unified-memory"]],
  ["xclipse-940", ["unified-memory"]],
  ["swiftshader", ["unified-memory", "large-granularity", "low-allocation-count", "small-allocation-size"]],
  [
    "dozen-geforce-840m",
    ["no-mappable-device-memory", "large-granularity", "low-allocation-count", "small-allocation-size"]
  ]
])("%s has the traits %j", (id, traits) => {
  assert.deepStrictEqual(Traits.of(Profiles.byId[id]), traits)
})

it("has a built-in profile and a description for every trait", () => {
  assert.sameMembers([...new Set(Object.values(Profiles.byId).flatMap(Traits.of))], [...Traits.all])
  assert.lengthOf(new Set(Traits.all.map(Traits.describe)), Traits.all.length)
})

it("takes an absent limit for its default, and finds nothing in an unusable profile", () => {
  assert.include(Traits.of({ ...Profiles.rtx4090Rebar, limits: {} }), "large-granularity")
  assert.deepStrictEqual(Traits.of({ memoryHeaps: [], memoryTypes: [] }), [])
})

it.each([
  ["rtx-4090-rebar", ["no-etc2-textures", "no-astc-textures"]],
  ["radeon-780m-windows", ["no-d24-stencil", "no-etc2-textures", "no-astc-textures", "coarse-transfer-queue"]],
  ["v3d-7-1", ["no-bc-textures", "small-images"]],
  ["tegra-xavier", ["large-offset-alignment"]]
])("%s has the traits of resources %j", (id, traits) => {
  assert.deepStrictEqual(Traits.ofResources(Profiles.byId[id]), traits)
})

it("has a built-in profile and a description for every trait of resources, and finds none without the facts", () => {
  const { allOfResources } = Traits
  assert.sameMembers([...new Set(Object.values(Profiles.byId).flatMap(Traits.ofResources))], [...allOfResources])
  assert.lengthOf(new Set(allOfResources.map(Traits.describe)), allOfResources.length)
  const { memoryHeaps, memoryTypes } = Profiles.v3d71
  assert.deepStrictEqual(Traits.ofResources({ memoryHeaps, memoryTypes }), [])
})

it.each([["of"], ["ofResources"]] as const)("%s takes an id, and throws the nearest to a wrong one", (name) => {
  for (const [id, profile] of Object.entries(Profiles.byId))
    assert.deepStrictEqual(Traits[name](id), Traits[name](profile))
  assert.throws(() => Traits[name]("mail-g52"), InvalidRequest, 'the nearest is "mali-g52"')
})
