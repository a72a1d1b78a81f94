/** Captures for tests, in the layouts of `gfxrecon-convert`. */

/** Flags, which each version writes in its own way. */
class Flags {
  constructor(
    readonly value: number,
    readonly names: string
  ) {}
}

export interface Call {
  readonly name: string
  readonly return?: string
  readonly args: object
}

export const call = (name: string, args: object, result?: string): Call => ({
  name,
  args: { device: 3, ...args },
  ...(result && { return: result })
})

const flags = (prefix: string, bits: Record<string, number>) => (value: number) =>
  new Flags(
    value,
    Object.keys(bits)
      .filter((name) => value & bits[name]!)
      .map((name) => `${prefix}${name}_BIT`)
      .join("|")
  )
const bufferUsage = flags("VK_BUFFER_USAGE_", {
  TRANSFER_SRC: 1,
  TRANSFER_DST: 2,
  UNIFORM_BUFFER: 16,
  VERTEX_BUFFER: 128
})
const imageUsage = flags("VK_IMAGE_USAGE_", { TRANSFER_DST: 2, SAMPLED: 4 })
const properties = flags("VK_MEMORY_PROPERTY_", {
  DEVICE_LOCAL: 1,
  HOST_VISIBLE: 2,
  HOST_COHERENT: 4,
  HOST_CACHED: 8,
  LAZILY_ALLOCATED: 16
})
const heapFlags = flags("VK_MEMORY_HEAP_", { DEVICE_LOCAL: 1 })
const sampleCounts = flags("VK_SAMPLE_COUNT_", { 1: 1, 4: 4 })
const queueFlags = flags("VK_QUEUE_", { GRAPHICS: 1, COMPUTE: 2, TRANSFER: 4 })

export const limits = {
  nonCoherentAtomSize: 128,
  bufferImageGranularity: 1024,
  maxMemoryAllocationCount: 1_000_000,
  minMemoryMapAlignment: 64,
  maxImageDimension2D: 8192
}
export const memoryHeaps = [
  { size: 2 ** 33, flags: 1 },
  { size: 2 ** 34, flags: 0 }
]
export const memoryTypes = [1, 6, 14, 7, 17].map((propertyFlags) => ({
  propertyFlags,
  heapIndex: propertyFlags & 1 ? 0 : 1
}))

export const gpuProperties = (physicalDevice: number, deviceName: string) =>
  call("vkGetPhysicalDeviceProperties2", {
    physicalDevice,
    pProperties: {
      pNext: { pNext: { maxMemoryAllocationSize: 2 ** 32 - 4, pNext: null } },
      properties: {
        deviceName,
        deviceType: "VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU",
        limits: { ...limits, storageImageSampleCounts: sampleCounts(5) }
      }
    }
  })

export const gpuMemory = (physicalDevice: number) =>
  call("vkGetPhysicalDeviceMemoryProperties", {
    physicalDevice,
    pMemoryProperties: {
      memoryTypeCount: memoryTypes.length,
      memoryTypes: memoryTypes.map((type) => ({ ...type, propertyFlags: properties(type.propertyFlags) })),
      memoryHeapCount: memoryHeaps.length,
      memoryHeaps: memoryHeaps.map((heap) => ({ ...heap, flags: heapFlags(heap.flags) }))
    }
  })

export const createDevice = call(
  "vkCreateDevice",
  { physicalDevice: 2, pCreateInfo: { pNext: null }, pDevice: 3 },
  "VK_SUCCESS"
)

/** A program that looks at two GPUs and takes the second. */
export const opening = [
  call("vkCreateInstance", { pCreateInfo: { pApplicationInfo: { pApplicationName: "Démo" } } }, "VK_SUCCESS"),
  gpuProperties(1, "Passed over"),
  gpuMemory(1),
  gpuProperties(2, "Captured GPU"),
  gpuMemory(2),
  call("vkGetPhysicalDeviceQueueFamilyProperties", {
    physicalDevice: 2,
    pQueueFamilyProperties: [
      { queueFlags: queueFlags(4), queueCount: 1, minImageTransferGranularity: { width: 16, height: 16, depth: 8 } }
    ]
  }),
  createDevice
]

export const memory = (pMemory: number, allocationSize: number, memoryTypeIndex = 0, result = "VK_SUCCESS") =>
  call("vkAllocateMemory", { pAllocateInfo: { pNext: null, allocationSize, memoryTypeIndex }, pMemory }, result)

export const map = (memory: number, offset = 0, size: number | string = 2 ** 64) =>
  call("vkMapMemory", { memory, offset, size }, "VK_SUCCESS")

export const bufferInfo = (size: number, usage = 16) => ({ pNext: null, flags: 0, size, usage: bufferUsage(usage) })

/** Its creation, its requirements and its binding. It is created a byte smaller than it requires. */
export const buffer = (handle: number, size: number, memory: number, memoryOffset = 0, usage = 16) =>
  [
    call("vkCreateBuffer", { pCreateInfo: bufferInfo(size - 1, usage), pBuffer: handle }, "VK_SUCCESS"),
    call("vkGetBufferMemoryRequirements", {
      buffer: handle,
      pMemoryRequirements: { size, alignment: 16, memoryTypeBits: 31 }
    }),
    call("vkBindBufferMemory", { buffer: handle, memory, memoryOffset }, "VK_SUCCESS")
  ] as const

/** The same for an image of 8 × 8 texels and two levels, through the calls of Vulkan 1.1. */
export const image = (
  handle: number,
  size: number,
  memory: number,
  memoryOffset = 0,
  dedicated = false,
  pNext: object | null = null
) =>
  [
    call(
      "vkCreateImage",
      {
        pCreateInfo: {
          format: "VK_FORMAT_R8G8B8A8_UNORM",
          extent: { width: 8, height: 8, depth: 1 },
          mipLevels: 2,
          arrayLayers: 1,
          samples: "VK_SAMPLE_COUNT_1_BIT",
          tiling: "VK_IMAGE_TILING_OPTIMAL",
          usage: imageUsage(6)
        },
        pImage: handle
      },
      "VK_SUCCESS"
    ),
    call("vkGetImageMemoryRequirements2KHR", {
      pInfo: { pNext, image: handle },
      pMemoryRequirements: {
        pNext: { prefersDedicatedAllocation: dedicated, requiresDedicatedAllocation: false },
        memoryRequirements: { size, alignment: 1024, memoryTypeBits: 1 }
      }
    }),
    call("vkBindImageMemory2", { pBindInfos: [{ pNext, image: handle, memory, memoryOffset }] }, "VK_SUCCESS")
  ] as const

export const named = (objectHandle: number, pObjectName: string, type = "BUFFER") =>
  call("vkSetDebugUtilsObjectNameEXT", {
    pNameInfo: { objectType: `VK_OBJECT_TYPE_${type}`, objectHandle, pObjectName }
  })

export const destroy = (buffer: number) => call("vkDestroyBuffer", { buffer })
export const present = call("vkQueuePresentKHR", {}, "VK_SUBOPTIMAL_KHR")

/** A little of everything, with a peak of 5,296 bound bytes in 12,288 reserved. */
export const sample = [
  ...opening,
  memory(10, 8192),
  ...image(11, 4096, 10, 0, true),
  named(11, 'sky {"1"} \\ 😀', "IMAGE"),
  memory(12, 4096, 1),
  ...buffer(13, 1000, 12, 0, 1),
  map(12),
  call("vkCmdDraw", { vertexCount: 3, label: { name: "vkFreeMemory" } }),
  present,
  ...buffer(14, 200, 10, 4096, 130),
  destroy(13),
  present,
  call("vkDestroyDevice", {})
]

const hex = (value: number) => `0x${value.toString(16).padStart(8, "0")}`
const handles = /^(device|physicalDevice|memory|buffer|image|objectHandle|p(Device|Memory|Buffer|Image))$/
const header = { header: { "source-path": "demo.gfxr" } }

const early = (_: string, value: unknown) =>
  value instanceof Flags ? value.value : typeof value === "boolean" ? Number(value) : value
const inHex = (_: string, value: unknown) => (value instanceof Flags ? hex(value.value) : value)
const byName = (key: string, value: unknown) =>
  value instanceof Flags ? value.names || hex(0) : handles.test(key) ? hex(Number(value)) : value
const sorted = (key: string, value: unknown) =>
  value?.constructor === Object
    ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
    : inHex(key, value)

const later = (calls: ReadonlyArray<Call>) => [
  header,
  { state: { marker_type: "BeginMarker", frame_number: 1 } },
  ...calls.flatMap((call, index) => [
    { index, function: { ...call, thread: 1 } },
    ...(call === present ? [{ frame: { marker_type: "EndMarker", frame_number: index } }] : [])
  ])
]

/** One call as version 0.9 writes it. */
export const asLine = (vkFunc: Call, index = 0) => `${JSON.stringify({ index, vkFunc }, early)}\n`

/** As version 0.9 writes it: call `i` is on line `i + 2`. */
export const asLines = (calls: ReadonlyArray<Call>) => `${JSON.stringify(header)}\n${calls.map(asLine).join("")}`

export const layouts: Record<string, (calls: ReadonlyArray<Call>) => string> = {
  "lines of version 0.9": asLines,
  "lines with flags in hexadecimal": (calls) =>
    later(calls)
      .map((record) => JSON.stringify(record, inHex))
      .join("\n"),
  "an indented array with flags by name": (calls) =>
    `[\n${later(calls)
      .map((record) => JSON.stringify(record, byName, 2))
      .join(",\n")}\n]\n`,
  "an array on one line, with sorted keys": (calls) => JSON.stringify(later(calls), sorted),
  "lines among the tool's log": (calls) =>
    `[gfxrecon] INFO - Converting {it}\n${asLines(calls)}[gfxrecon] WARNING - Incomplete block\n`
}

/** A few seeded changes of the kinds that break readers. */
export const mutate = (text: string, seed: number) => {
  let state = seed
  const below = (limit: number) => (state = (state * 48271) % 0x7fffffff) % Math.max(limit, 1)
  const values = [
    "null",
    "-1",
    "0",
    "3",
    "1e400",
    "1.5",
    "18446744073709551615",
    '""',
    '"0x"',
    "[]",
    "[1]",
    "{}",
    '{"toString":1}',
    "true"
  ]
  const changes = [
    (text: string, at: number) => text.slice(0, at) + text.slice(at + 1 + below(40)),
    (text: string, at: number) => text.slice(0, at) + '{}[]",\\\n\0é'[below(10)] + text.slice(at),
    (text: string, at: number) =>
      text.slice(0, at) + text.slice(at).replace(/\n.*\n/, (line) => (below(2) ? "\n" : line + line.slice(1))),
    ...Array.from(
      { length: 5 },
      () => (text: string, at: number) =>
        text.slice(0, at) +
        text.slice(at).replace(/(?<=": ?)(\d+|"[^"]*"|null|\{[^{}]*\})/, values[below(values.length)]!)
    )
  ]
  below(1)
  return Array.from({ length: 1 + below(3) }).reduce<string>(
    (text) => changes[below(changes.length)]!(text, below(text.length)),
    text
  )
}
