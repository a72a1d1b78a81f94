/** Inputs that the tests share. */
import type { MemoryMap, Page } from "../src/page/data.js"
import { Maps } from "../src/page/Maps.js"

export const MiB = 2 ** 20

export const hostileName = `</script><img src=x onerror="window.hacked=1"><!--'\x1b[2J\x9b\r\n\u202e\u200f$&`

/** Whether text has anything that a terminal would obey, besides our own line breaks. */
export const steersTerminal = (text: string) => /[\p{Cc}\p{Bidi_Control}]/u.test(text.replaceAll("\n", ""))

export const profile = (name: string, size = 64 * MiB) => ({
  name,
  deviceType: "integrated" as const,
  memoryHeaps: [{ size, flags: 1 }],
  memoryTypes: [{ propertyFlags: 7, heapIndex: 0 }]
})

export const traceOf = (operations: ReadonlyArray<object>, header: object = {}) =>
  [{ heapwrightTrace: 1, ...header }, ...operations].map((line) => `${JSON.stringify(line)}\n`).join("")

export const allocate = (id: number | string, size: number, more: object = {}) => ({
  op: "allocate",
  id,
  size,
  ...more
})
export const free = (id: number | string) => ({ op: "free", id })
export const frame = { op: "frame" }

/** Seeded allocations, frees and frames, whose live set grows for two thirds of the way and then shrinks. */
export const churn = (length: number, seed: number) => {
  let state = seed
  const below = (limit: number) => (state = (state * 48271) % 0x7fffffff) % limit
  const live: Array<number> = []
  return Array.from({ length }, (_, id): { op: string; id?: number | string; size?: number } => {
    if (id % 50 === 49) return frame
    if (live.length > 0 && below(100) < (id < (length * 2) / 3 ? 47 : 55))
      return free(live.splice(below(live.length), 1)[0]!)
    live.push(id)
    return allocate(id, 1 + below(100_000), { alignment: 256, usage: below(4) === 0 ? "cpu-only" : "gpu-only" })
  })
}

const stats = (BlockCount: number, BlockBytes: number, AllocationCount: number, AllocationBytes: number) => ({
  BlockCount,
  BlockBytes,
  AllocationCount,
  AllocationBytes
})

/** A dump in VMA 3's layout, with one block of `size` bytes that holds these allocations. */
export const dumpOf = (
  size: number,
  entries: ReadonlyArray<{ Size: number; [field: string]: unknown }>,
  GPU = "Test GPU"
) => {
  const used = entries.reduce((sum, { Size }) => sum + Size, 0)
  const MemoryPools = { "Type 0": { Flags: ["DEVICE_LOCAL"], Stats: stats(1, size, entries.length, used) } }
  return {
    General: { API: "Vulkan", GPU },
    MemoryInfo: { "Heap 0": { Flags: ["DEVICE_LOCAL"], Size: 4 * size, MemoryPools } },
    DefaultPools: { "Type 0": { Blocks: { 0: { TotalBytes: size, Suballocations: entries } } } }
  }
}

export const dataOf = (html: string): Page => JSON.parse(/id="data">(.*)<\/script>/.exec(html)![1]!)

/** The map that a run's page shows at a landmark, with its line. */
export const landmarkOf = (html: string, wanted: string) => {
  const history = dataOf(html).history!
  const { operation } = history.landmarks.find(({ label }) => label === wanted)!
  return { line: history.moments.find(([at]) => at === operation)![1], map: new Maps(history).at(operation) }
}

export const blocksIn = ({ heaps }: MemoryMap) => heaps.flatMap(({ types }) => types.flatMap(({ blocks }) => blocks))
