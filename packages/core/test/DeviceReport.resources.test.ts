import { describe, expect, it } from "@effect/vitest"
import * as Either from "effect/Either"
import * as FastCheck from "effect/FastCheck"
import { DeviceProfile, DeviceReport, Format } from "heapwright/core"
import { readFileSync } from "node:fs"
import { featureBit, queueBit } from "../src/internal/report/resourceFlags.js"
import { memory, parse, refusal, report, reportNames } from "./DeviceReport.fixtures.js"
import { facts, jsonLayouts, textLayouts } from "./DeviceReport.layouts.js"
import { enumOf, headerIsMissing, whyHeader } from "./vulkanHeader.js"

const layouts = Object.entries({ ...textLayouts, ...jsonLayouts })
const modern = textLayouts["vulkaninfo 1.3"]!
const devsim = jsonLayouts["device simulation"]!
const only = (text: string | Uint8Array) => {
  const gpus = parse(text)
  expect(gpus).toHaveLength(1)
  return gpus[0]!
}
const advice = (gpu: DeviceProfile.DeviceProfile) => gpu.notices?.filter((it) => it.includes("--show-formats")) ?? []
const changed = (text: string, change: (whole) => void) => {
  const whole = JSON.parse(text)
  change(whole)
  return JSON.stringify(whole)
}

describe("formats, queue families and limits of images", () => {
  it.each(layouts)("are read from %s", (_, text) => {
    const gpu = only(text)
    expect(gpu).toMatchObject({ ...memory, ...facts })
    expect(gpu.formats).toEqual(facts.formats)
    expect(advice(gpu)).toEqual([])
  })

  it.each(Object.entries(textLayouts))("are read from %s among warnings, and as HTML", (_, text) => {
    const html = text.replace(/^.+$/gm, (line) => `<details><summary>${line.replace(/:$/, "")}</summary></details>`)
    expect(only(text.replaceAll("\n", "\nWARNING: [Loader Message] Code 0 : FORMAT_R8_UNORM\n"))).toEqual(only(text))
    expect(only(html.replace("<details><summary>FORMAT_UNDEFINED", "Format Properties\n$&"))).toEqual(only(text))
  })

  it("stay with their own GPU", () => {
    const gpus = parse(modern + report("vulkaninfo-1.3.239.txt") + modern.replace("16384", "4096"))
    expect(gpus.map((gpu) => [gpu.formats, gpu.queueFamilies?.length, gpu.limits.maxImageDimension2D])).toEqual([
      [facts.formats, 2, 16384],
      [undefined, undefined, undefined],
      [facts.formats, 2, 4096]
    ])
  })

  it.each(reportNames)("are asked for, once, when %s lacks them", (name) => {
    for (const gpu of parse(report(name))) {
      expect([gpu.formats, gpu.queueFamilies]).toEqual([undefined, undefined])
      expect(advice(gpu)).toEqual([expect.stringMatching(/no formats, no queue families, no limits.*assumes/)])
    }
  })

  it("names only the formats when vulkaninfo ran without --show-formats", () => {
    const gpu = only(modern.slice(0, modern.indexOf("Format Properties")))
    expect(gpu).toMatchObject({ limits: facts.limits, queueFamilies: facts.queueFamilies })
    expect(advice(gpu)).toEqual([expect.stringContaining("has no formats;")])
  })

  it("lets the formats of a driver without transfer bits be copied, and only those", () => {
    const gpu = only(textLayouts["vulkaninfo of 2016"]!.replace(/.*TRANSFER_(SRC|DST).*\n/g, ""))
    expect(gpu.formats).toEqual(facts.formats)
    expect(gpu.notices).toContainEqual(expect.stringContaining("Vulkan 1.0"))
    const mixed = changed(devsim, (whole) => (whole.ArrayOfVkFormatProperties[0].optimalTilingFeatures = 1))
    expect(only(mixed).formats?.R8_UINT).toEqual([0xc001, 1])
  })

  it("come back unchanged from our own profiles, with no advice", () => {
    for (const stated of [
      facts,
      { formats: { R8_UNORM: [0, 1], R8_SINT: [0, 0] } },
      { formats: {}, queueFamilies: [] }
    ]) {
      const profile = Either.getOrThrow(DeviceProfile.make({ ...memory, ...stated } as DeviceProfile.Input))
      expect(only(JSON.stringify(profile))).toEqual(profile)
    }
    const misspelt = only(JSON.stringify({ ...memory, formats: { R8_UNROM: [1, 1] } }))
    expect(misspelt.notices).toContainEqual(expect.stringContaining("R8_UNROM"))
  })

  it("have the flags of the Vulkan header", ({ skip }) => {
    skip(headerIsMissing, whyHeader)
    const features = [...enumOf("VkFormatFeatureFlagBits", "VK_FORMAT_FEATURE_")].filter(
      ([name]) => !/MAX_ENUM/.test(name)
    )
    const queues = [...enumOf("VkQueueFlagBits", "VK_QUEUE_")].filter(([name]) => !/MAX_ENUM/.test(name))
    expect(features.length * queues.length).toBeGreaterThan(100)
    expect(features.map(([name]) => [name, featureBit(`VK_FORMAT_FEATURE_${name}`)])).toEqual(features)
    expect(queues.map(([name]) => [name, queueBit(`VK_QUEUE_${name}`)])).toEqual(queues)
  })

  it("are what real reports say", ({ skip }) => {
    const corpus = process.env.HEAPWRIGHT_CORPUS
    skip(!corpus, "needs HEAPWRIGHT_CORPUS")
    const details = JSON.parse(readFileSync(`${corpus}/device-details.json`, "utf8"))
    for (const id of ["apple-m1", "mali-g720", "rtx-4090-rebar", "steam-deck-radv", "tegra-k1-granularity-128k"]) {
      const { formats, limits, queues } = details[id]
      const gpu = only(readFileSync(`${corpus}/reports/gpuinfo-json/${id}.json`))
      expect(gpu.limits).toMatchObject(limits)
      expect(
        gpu.queueFamilies?.map((it) => ({ flags: it.queueFlags, granularity: it.minImageTransferGranularity }))
      ).toEqual(queues)
      expect(Format.all.map((name) => gpu.formats?.[name] ?? [0, 0])).toEqual(
        Format.all.map((name) => formats[Format.info(name).value] ?? [0, 0])
      )
    }
  })
})

describe("damage outside the memory section", () => {
  const expectNoTable = (text: string, why = "") => {
    const gpu = only(text)
    expect(gpu, why).toMatchObject(memory)
    expect(gpu.formats, why).toBeUndefined()
    expect(advice(gpu), why).toContainEqual(expect.stringContaining("formats"))
    return gpu
  }

  it.each(Object.entries(textLayouts))(
    "gives the whole table or none, wherever %s is cut in its formats",
    (_, text) => {
      const end = text.lastIndexOf("FORMAT_ASTC_12x12_UNORM_BLOCK")
      for (let cut = text.search(/Format Properties|FORMAT_UNDEFINED/); cut < text.length; cut += cut < end ? 211 : 7) {
        const { formats } = only(text.slice(0, cut))
        if (cut < end || formats === undefined) expectNoTable(text.slice(0, cut), `at ${cut}`)
        else expect(formats).toEqual(facts.formats)
      }
    }
  )

  it("gives the whole table or none, whichever line of the formats is lost", () => {
    const lines = modern.split("\n")
    for (let lost = lines.indexOf("Format Properties:"); lost < lines.length; lost++) {
      const text = lines.filter((_, index) => index !== lost).join("\n")
      if (only(text).formats === undefined) expectNoTable(text)
      else expect(only(text).formats, lines[lost]).toEqual(facts.formats)
    }
  })

  it("gives no table, wherever JSON is cut in formats that follow its memory", () => {
    for (let cut = devsim.indexOf("{", devsim.lastIndexOf("[")) + 1; cut < devsim.lastIndexOf("]"); cut++) {
      for (const tail of ["", "\n```\n"]) expectNoTable(devsim.slice(0, cut) + tail, `at ${cut}`)
    }
  })

  it.each(Object.entries(jsonLayouts))("reads the rest of %s around invalid JSON in its formats", (_, text) => {
    const at = text.search(/"optimal_?tiling/i)
    for (const garbage of ["x", '"', "]", "}", "}]]", "[[", "{", ",,", '"lin@@ear": ']) {
      const gpu = expectNoTable(text.slice(0, at) + garbage + text.slice(at), garbage)
      expect(gpu).toMatchObject({ limits: facts.limits, queueFamilies: facts.queueFamilies })
    }
  })

  it("reads the members that follow a list of formats which has lost its end", () => {
    const text = JSON.stringify(JSON.parse(jsonLayouts["Caps Viewer"]!))
    const end = text.indexOf("}]],") + 3
    for (let lost = 1; lost < 200; lost++) expectNoTable(text.slice(0, end - lost) + text.slice(end), `${lost} lost`)
  })

  it("refuses a cut that costs a GPU", () => {
    const two = changed(jsonLayouts["vkjson"]!, (whole) => whole.devices.push(whole.devices[0]))
    expect(refusal(two.slice(0, two.lastIndexOf("optimalTiling"))).problem).toBe("truncated")
  })

  it.each<[string, (whole) => unknown]>([
    ["text", (whole) => (whole.formats = "none")],
    ["no entries", (whole) => (whole.formats = [])],
    ["half of a list of every format", (whole) => whole.formats.splice(92)],
    ["a null entry", (whole) => (whole.formats[36] = null)],
    ["an id that is no format", (whole) => (whole.formats[36][0] = "x")],
    ["a missing mask", (whole) => delete whole.formats[36][1].optimalTilingFeatures],
    ["a mask that is no number", (whole) => (whole.formats[36][1].linearTilingFeatures = "many")],
    ["a format with two meanings", (whole) => whole.formats.push([37, whole.formats[0][1]])]
  ])("gives no table for %s", (_, change) => {
    expectNoTable(changed(jsonLayouts["Caps Viewer"]!, change))
  })

  it.each([
    ["queue families", "queueFamilies", modern.replace("(16, 16, 8)", "(16, 16")],
    ["queue families", "queueFamilies", modern.replace("queueProperties[0]", "queueProperties[2]")],
    ["queue families", "queueFamilies", devsim.replace('"depth": 8', '"depth": -8')],
    ["maxImageDimension2D", "limits.maxImageDimension2D", modern.replace("16384", "16k")],
    ["maxImageDimension2D", "limits.maxImageDimension2D", devsim.replace("16384", '"big"')],
    ["framebufferColorSampleCounts", "limits.framebufferColorSampleCounts", modern.replace("SAMPLE_COUNT_4_BIT", "")]
  ])("leaves out damaged %s, and nothing else (%#)", (words, path, text) => {
    const gpu = only(text)
    expect(gpu).not.toHaveProperty(path)
    expect(gpu).toMatchObject({ formats: facts.formats, limits: { maxImageArrayLayers: 2048 } })
    expect(advice(gpu)).toEqual([expect.stringContaining(words)])
  })

  it.each(layouts)("settles on any mutation of %s", (_, text) => {
    const edit = FastCheck.record({
      at: FastCheck.noBias(FastCheck.nat(text.length)),
      remove: FastCheck.oneof(FastCheck.nat(2), FastCheck.nat(400)),
      insert: FastCheck.constantFrom(
        ...'{}[]",:\n\x1b-',
        "",
        "null",
        "1e999",
        "0x",
        '"formats":',
        "FORMAT_UNDEFINED:\n"
      )
    })
    const settles = FastCheck.property(FastCheck.array(edit, { minLength: 1, maxLength: 3 }), (edits) => {
      const result = DeviceReport.parse(
        edits.reduce((all, { at, insert, remove }) => all.slice(0, at) + insert + all.slice(at + remove), text)
      )
      const messages = Either.isLeft(result) ? [result.left.message] : result.right.flatMap((gpu) => gpu.notices ?? [])
      for (const message of messages) expect(message).toMatch(/^\P{Cc}+$/u)
      if (Either.isRight(result)) expect(result.right).not.toEqual([])
    })
    FastCheck.assert(settles, { seed: 3, numRuns: 100 })
  })
})
