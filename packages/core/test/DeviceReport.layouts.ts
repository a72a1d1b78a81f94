/** One made-up GPU with formats, queue families and limits of images, written in each tool's layout. */
import { Format } from "heapwright/core"
import { report } from "./DeviceReport.fixtures.js"

const featureNames = new Map([
  [0x1, "SAMPLED_IMAGE_BIT"],
  [0x2, "STORAGE_IMAGE_BIT"],
  [0x80, "COLOR_ATTACHMENT_BIT"],
  [0x200, "DEPTH_STENCIL_ATTACHMENT_BIT"],
  [0x1000, "SAMPLED_IMAGE_FILTER_LINEAR_BIT"],
  [0x4000, "TRANSFER_SRC_BIT_KHR"],
  [0x8000, "TRANSFER_DST_BIT"],
  [0x40000000, "FRAGMENT_SHADING_RATE_ATTACHMENT_BIT_KHR"]
])

export const facts = {
  limits: {
    maxImageDimension2D: 16384,
    maxImageArrayLayers: 2048,
    maxStorageBufferRange: 0xffffffff,
    framebufferColorSampleCounts: 5,
    sampledImageColorSampleCounts: 1
  },
  queueFamilies: [
    { queueFlags: 7, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 4, minImageTransferGranularity: [16, 16, 8] }
  ],
  formats: {
    R8_UINT: [0xc001, 0x4000c083],
    R8G8B8A8_UNORM: [0xd001, 0xd083],
    B8G8R8A8_UNORM: [0xd001, 0xd083],
    R32G32B32_SFLOAT: [0xc001, 0],
    D32_SFLOAT: [0, 0xc201],
    BC1_RGBA_SRGB_BLOCK: [0, 0xd001],
    ASTC_12x12_SRGB_BLOCK: [0, 0xd001]
  }
}

const extension = { name: "G8_B8R8_2PLANE_420_UNORM", id: 1000156003, linear: 1, optimal: 1 }
const every = Format.all.map((name) => {
  const [linear, optimal] = facts.formats[name] ?? [0, 0]
  return { name: String(name), id: Format.info(name).value, linear, optimal }
})
const supported = [...every.filter(({ linear, optimal }) => linear || optimal), extension]
const unsupported = every.filter((format) => !supported.includes(format))
const groups = [...new Set(supported.map(({ linear, optimal }) => `${linear} ${optimal}`))].map((key) =>
  supported.filter(({ linear, optimal }) => `${linear} ${optimal}` === key)
)

const named = (mask: number, prefix: string) =>
  [...featureNames].filter(([bit]) => mask & bit).map(([, name]) => prefix + name)
const lines = (items: Array<string>) => items.map((item) => `\t${item}\n`).join("")
const counted = (title: string, items: Array<string>) =>
  items.length === 0 ? `${title}:\n\tNone\n` : `${title}: count = ${items.length}\n${lines(items)}`
const uncounted = (title: string, items: Array<string>) => `${title}:\n${lines(items.length === 0 ? ["None"] : items)}`
const namesOf = (formats) => formats.map(({ name }) => `FORMAT_${name}`)

const earlyFeatures = ({ linear, optimal }) =>
  uncounted("linearTiling   FormatFeatureFlags", named(linear, "VK_FORMAT_FEATURE_")) +
  uncounted("optimalTiling  FormatFeatureFlags", named(optimal, "VK_FORMAT_FEATURE_")) +
  uncounted("bufferFeatures FormatFeatureFlags", ["VK_FORMAT_FEATURE_VERTEX_BUFFER_BIT"])
const singly = (rename = (name: string) => name) =>
  [{ name: "UNDEFINED", linear: 0, optimal: 0 }, ...every]
    .map((it) => `\nFORMAT_${rename(it.name)}:\n${earlyFeatures(it)}`)
    .join("")
const grouped = (list: typeof counted, suffix: string, names = (mask: number) => named(mask, "FORMAT_FEATURE_")) =>
  "Format Properties:\n==================\n" +
  groups
    .map(
      (group, index) =>
        `Common Format Group[${index}]:\n${list("Formats", namesOf(group))}Properties:\n` +
        `${list(`linearTiling${suffix}`, names(group[0]!.linear))}${list(`optimalTiling${suffix}`, names(group[0]!.optimal))}${list("bufferFeatures", [])}\n`
    )
    .join("") +
  list("Unsupported Formats", namesOf(unsupported))

const samples = (list: typeof counted) =>
  list("framebufferColorSampleCounts", ["SAMPLE_COUNT_1_BIT", "SAMPLE_COUNT_4_BIT"]) +
  list("framebufferNoAttachmentsSampleCounts", ["SAMPLE_COUNT_16_BIT"]) +
  list("sampledImageColorSampleCounts", ["SAMPLE_COUNT_1_BIT"])
const numbers = "framebufferColorSampleCounts = 0x5\nsampledImageColorSampleCounts = 1\n"
const queues = (heading: string, ...flags: Array<string>) =>
  facts.queueFamilies
    .map(
      (it, index) =>
        `${heading}[${index}]:\n\tqueueFlags = ${flags[index]}\n\tminImageTransferGranularity = (${it.minImageTransferGranularity.join(", ")})\n\n`
    )
    .join("")
const earlyQueues = queues("VkQueueFamilyProperties", "GRAPHICS | COMPUTE | TRANSFER", "TRANSFER")
const lateQueues = `VkQueueFamilyProperties:\n${queues("queueProperties", "QUEUE_GRAPHICS_BIT | QUEUE_COMPUTE | QUEUE_TRANSFER", "QUEUE_TRANSFER_BIT")}`

const text = (base: string, sampleCounts: string, families: string, formats: string) =>
  report(`vulkaninfo-${base}.txt`)
    .replace(/^GPU0/m, "VkSurfaceCapabilitiesKHR:\n\tmaxImageArrayLayers = 1\n\nGPU0")
    .replace(
      /^.*maxMemoryAllocationCount/m,
      `maxImageDimension2D = 16384\nmaxImageArrayLayers = 2048\nmaxStorageBufferRange = 0xffffffff\n${sampleCounts}$&`
    )
    .replace("VkPhysicalDeviceMemoryProperties", `${families}$&`) + `\n${formats}`

const wide = (mask: number) =>
  named(mask, "FORMAT_FEATURE_2_").concat(mask === 0 ? [] : ["FORMAT_FEATURE_2_HOST_IMAGE_TRANSFER_BIT"])

export const textLayouts: Record<string, string> = {
  "vulkaninfo of 2016": text(
    "1.0.65",
    numbers,
    queues("VkQueueFamilyProperties", "GCD", "..D"),
    singly((name) => name.replace(/^BC1_RGBA.*/, "UNKNOWN_FORMAT"))
  ),
  "vulkaninfo of 2018": text("1.0.65", numbers, earlyQueues, `Format Properties:\n${singly()}`),
  "vulkaninfo of mid 2019": text(
    "1.1.114",
    numbers,
    earlyQueues,
    `Format Properties:\n${groups.map((group) => `\n${namesOf(group).join(",\n")}:\n${earlyFeatures(group[0]!)}`).join("")}\n${uncounted("Unsupported formats", namesOf(unsupported))}`
  ),
  "vulkaninfo of late 2019": text("1.1.130", samples(uncounted), lateQueues, grouped(uncounted, "")),
  "vulkaninfo 1.3": text("1.3.239", samples(counted), lateQueues, grouped(counted, "Features")),
  "vulkaninfo with 64-bit features": text("1.3.239", samples(counted), lateQueues, grouped(counted, "Features", wide))
}

const properties = ({ linear, optimal }, spell: (mask: number) => unknown = Number) => ({
  linearTilingFeatures: spell(linear),
  optimalTilingFeatures: spell(optimal),
  bufferFeatures: spell(0)
})
const families = facts.queueFamilies.map(({ minImageTransferGranularity: [width, height, depth], queueFlags }) => ({
  minImageTransferGranularity: { depth, height, width },
  queueFlags
}))
const json = (name: string, limits: object, change: (whole) => unknown) => {
  const whole = JSON.parse(report(name), (key, value) =>
    key === "limits" ? { ...value, ...facts.limits, ...limits } : value
  )
  return JSON.stringify(change(whole), null, 1)
}
const capsViewer = (spell?: (mask: number) => unknown) =>
  json("caps-viewer.json", { maxStorageBufferRange: -1 }, (whole) => ({
    formats: [...every, extension].map((it) => [it.id, { ...properties(it, spell), supported: true }]),
    ...whole,
    queues: families,
    surfacecapabilites: { maxImageArrayLayers: 1 }
  }))
const vkjson = (formats: unknown) =>
  json("vkjson.json", {}, (whole) => ({ ...whole, devices: [{ formats, ...whole.devices[0], queues: families }] }))

export const jsonLayouts: Record<string, string> = {
  "Caps Viewer": capsViewer(),
  "Caps Viewer with 64-bit features": capsViewer((mask) => String(mask === 0 ? 0 : 2n ** 60n + BigInt(mask))),
  vkjson: vkjson(supported.map((it) => [it.id, properties(it)])),
  "vkjson of Android's test suite": vkjson(supported.map((it) => ({ id: it.id, ...properties(it) }))).replace(
    /"\w+":/g,
    (key) => key.replace(/\dD|[A-Z]/g, "_$&").toLowerCase()
  ),
  "device simulation": json("devsim.json", {}, (whole) => ({
    ArrayOfVkQueueFamilyProperties: families,
    ...whole,
    ArrayOfVkFormatProperties: supported.map((it) => ({ formatID: it.id, ...properties(it) }))
  })),
  "Vulkan Profiles": json(
    "profiles.json",
    { framebufferColorSampleCounts: ["VK_SAMPLE_COUNT_1_BIT", "VK_SAMPLE_COUNT_4_BIT"] },
    (whole) => {
      const flags = [
        ["VK_QUEUE_GRAPHICS_BIT", "VK_QUEUE_COMPUTE_BIT", "VK_QUEUE_TRANSFER_BIT"],
        ["VK_QUEUE_TRANSFER_BIT"]
      ]
      Object.assign(whole.capabilities.device, {
        queueFamiliesProperties: families.map((it, index) => ({
          VkQueueFamilyProperties: { ...it, queueFlags: flags[index] }
        })),
        formats: Object.fromEntries(
          supported.map((it) => [
            `VK_FORMAT_${it.name}`,
            { VkFormatProperties: properties(it, (mask) => named(mask, "VK_FORMAT_FEATURE_")) }
          ])
        )
      })
      return whole
    }
  )
}
