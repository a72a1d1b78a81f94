/** One encoded value of each error, and a small dump. */

export const errors = [
  { _tag: "InvalidRequest", field: "size", value: "-1", reason: "it must be positive" },
  { _tag: "InvalidProfile", field: "memoryTypes.length", value: "33", reason: "must be from 1 to 32" },
  { _tag: "InvalidHandle", field: "allocation", value: "an object", problem: "foreign" },
  {
    _tag: "FeatureNotPresent",
    reason: "No type suits.",
    rejections: [{ memoryTypeIndex: 3, propertyFlags: 1, reason: "lacks HOST_VISIBLE" }]
  },
  { _tag: "FormatNotSupported", format: "BC7_SRGB_BLOCK", reason: "no linear tiling" },
  {
    _tag: "OutOfDeviceMemory",
    call: "allocate",
    requestedBytes: 5 * 2 ** 30,
    attempts: [
      {
        memoryTypeIndex: 1,
        heapIndex: 0,
        obstacle: "heap-full",
        capacityBytes: 8 * 2 ** 30,
        reservedBytes: 7 * 2 ** 30,
        usedBytes: 6 * 2 ** 30,
        largestFreeBytes: 1.5 * 2 ** 20
      }
    ]
  },
  { _tag: "OutOfHostMemory", call: "vkAllocateMemory" },
  { _tag: "MemoryMapFailed", memoryTypeIndex: 2, blockBytes: 2 ** 24 },
  { _tag: "TooManyObjects", count: 4095, limit: 4096 },
  { _tag: "DeviceLost", call: "vkQueueSubmit" },
  { _tag: "DriverError", call: "vkMapMemory", result: "VK_ERROR_UNKNOWN" },
  { _tag: "NotHostVisible", allocationName: "mesh", memoryTypeIndex: 1, propertyFlags: 1 },
  { _tag: "AllocationLost", allocationName: "tile", lastUsedFrame: 17, lostFrame: 23 },
  { _tag: "ViewClosed", allocationName: "staging" },
  { _tag: "MemoryOverrun", overruns: [{ allocationName: "indices", size: 100, at: 103, origin: "main.ts:7" }] },
  { _tag: "InvalidTrace", line: 12, reason: "it is not JSON" },
  { _tag: "InvalidReport", problem: "truncated", line: 40, reason: "The file ends early." }
] as const

const Stats = { BlockCount: 1, BlockBytes: 1024, AllocationCount: 1, AllocationBytes: 256, UnusedRangeCount: 1 }
const pool = {
  PreferredBlockSize: 1024,
  Blocks: {
    "0": {
      MapRefCount: 0,
      TotalBytes: 1024,
      UnusedBytes: 768,
      Allocations: 1,
      UnusedRanges: 1,
      Suballocations: [
        { Offset: 0, Type: "BUFFER", Size: 256, Usage: 128, Name: 'a\\"\n</script>' },
        { Offset: 256, Type: "FREE", Size: 768 }
      ]
    }
  },
  DedicatedAllocations: []
}

export const dump = {
  General: {
    API: "Vulkan",
    GPU: "Sample",
    deviceType: 2,
    maxMemoryAllocationCount: 4096,
    bufferImageGranularity: 1,
    nonCoherentAtomSize: 64,
    memoryHeapCount: 1,
    memoryTypeCount: 1
  },
  Total: Stats,
  MemoryInfo: {
    "Heap 0": {
      Flags: ["DEVICE_LOCAL", 16],
      Size: 2 ** 33,
      Budget: { BudgetBytes: 2 ** 32, UsageBytes: 1024 },
      Stats,
      MemoryPools: { "Type 0": { Flags: ["DEVICE_LOCAL"], Stats } }
    }
  },
  DefaultPools: { "Type 0": pool }
}
