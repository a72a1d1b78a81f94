import { assert, it } from "@effect/vitest"
import { Format } from "@heapwright/core"
import { Record } from "effect"
import * as esbuild from "esbuild"
import { readFileSync } from "node:fs"
import { dirname } from "node:path"
import { fileURLToPath } from "node:url"
import { Profiles } from "../src/index.js"
import { pattern, rig, run } from "./rig.js"

const fixture = (name) => JSON.parse(readFileSync(new URL(`../../core/test/fixtures/${name}`, import.meta.url), "utf8"))
const details = fixture("device-details.json")
const reported = Record.map(fixture("devices.json"), (memory, id) => {
  const { formats, limits, queues } = details[id]
  return {
    ...memory,
    limits: { ...memory.limits, ...limits },
    queueFamilies: queues.map((it) => ({ queueFlags: it.flags, minImageTransferGranularity: it.granularity })),
    formats: Object.fromEntries(
      Format.all.map((name) => [name, formats[Format.info(name).value]]).filter(([, pair]) => pair?.some(Boolean))
    )
  }
})
const camelCase = (id) => id.replace(/-(.)/g, (_, letter) => letter.toUpperCase())

it("has the 28 devices as reported, by id and as constants", () => {
  const { byId: all, ...constants } = Profiles
  assert.lengthOf(Object.keys(all), 28)
  assert.deepStrictEqual(all, reported)
  assert.deepStrictEqual(constants, Object.fromEntries(Object.entries(reported).map(([id, it]) => [camelCase(id), it])))
})

const bundleOf = async (name) => {
  const { outputFiles } = await esbuild.build({
    stdin: {
      contents: `export { ${name} } from "../src/Profiles.js"`,
      resolveDir: dirname(fileURLToPath(import.meta.url))
    },
    bundle: true,
    format: "esm",
    external: ["effect"],
    write: false
  })
  const { text } = outputFiles[0]
  const count = (pattern) => text.match(pattern).length
  return {
    sources: text.match(/vulkan\.gpuinfo\.org report \d+/g),
    limits: count(/maxImageDimension2D: \d/g),
    queues: count(/queueFamilies: \[/g),
    tables: count(/`\s+0x\w+\/0x/g)
  }
}

it.each(["rtx-3080-no-rebar", "mali-g720", "apple-m1"])("leaves the other 27 out of a bundle of %s", async (id) => {
  assert.deepStrictEqual(await bundleOf(camelCase(id)), {
    sources: [reported[id].source],
    limits: 1,
    queues: 1,
    tables: 1
  })
})

it("keeps all 28 in a bundle of byId", async () => {
  const { queues, sources } = await bundleOf("byId")
  assert.deepStrictEqual([sources.length, queues], [28, 28])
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
