import { assert, it } from "@effect/vitest"
import { readFileSync } from "node:fs"
import { Profiles } from "../src/index.js"
import { pattern, rig, run } from "./rig.js"

const reported = JSON.parse(readFileSync(new URL("../../core/test/fixtures/devices.json", import.meta.url), "utf8"))

it("has the 28 devices as reported, by id and as constants", () => {
  const { byId: all, ...constants } = Profiles
  const camelCase = (id) => id.replace(/-(.)/g, (_, letter) => letter.toUpperCase())
  assert.lengthOf(Object.keys(all), 28)
  assert.deepStrictEqual(all, reported)
  assert.deepStrictEqual(constants, Object.fromEntries(Object.entries(reported).map(([id, it]) => [camelCase(id), it])))
})

it.each(Object.entries(Profiles.byId))("%s carries bytes through each of its plain mappable types", (_, profile) => {
  const r = rig({}, profile)
  const types = [...profile.memoryTypes.entries()].filter(([, type]) => (type.propertyFlags & 0x42) === 0x2)
  assert.isNotEmpty(types)
  for (const [index] of types) {
    const m = r.mapped(index, 1000)
    m.view.write(0, pattern(1000))
    m.flush()
    assert.deepStrictEqual(run(r.sim.read(m.range(0, 1000))), pattern(1000))
  }
})
