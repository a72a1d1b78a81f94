/** Pools of buffers: what they reserve, beside TensorFlow.js's own manager, and what their calls cost. */
import { onDriver } from "./driver.js"
import { MiB, printTable } from "./measure.js"
import { onDawn } from "./slicesDawn.js"
import {
  growingCache,
  readRecording,
  type Reserve,
  reserveOf,
  reserveOfPool,
  scaled,
  STORAGE,
  tensorRecordings
} from "./slicesPacking.js"
import { readsOnWebGpu, slicesOnVulkan, slicesOnWebGpu } from "./slicesSpeed.js"
import type { Tape } from "./Tape.js"

const FACTORS = [1, 0.1, 0.5, 2, 8]

/** The package does not export the class, and its file is a module that only Node 20.19 or later recognizes. */
export const reserveOfTensorFlow = async (tape: Tape): Promise<Reserve> => {
  const { BufferManager } = await import("@tensorflow/tfjs-backend-webgpu/dist/buffer_manager.js")
  return reserveOf(tape, (device) => {
    // It calls nothing of a device but `createBuffer`.
    const manager = new BufferManager(device as unknown as GPUDevice)
    return {
      allocate: (size) => manager.acquireBuffer(size, STORAGE),
      free: (buffer) => manager.releaseBuffer(buffer),
      submitted: () => {}
    }
  })
}

const recordedTapes = (corpus: string): Array<Tape> =>
  tensorRecordings.flatMap((name) => {
    const operations = readRecording(corpus, name)
    return FACTORS.map((factor) => scaled(name, operations, factor))
  })

const reserves = async (traces: ReadonlyArray<Tape>): Promise<void> => {
  const corpus = process.env.HEAPWRIGHT_CORPUS
  if (!corpus) console.log("\nSkipped: the recordings of TensorFlow.js. They need HEAPWRIGHT_CORPUS.")
  const caches = [growingCache(12, 3072, 512), growingCache(4, 16384, 512)]
  const cell = ({ created, peak }: Reserve): string => `${peak.toFixed(2)} (${created.toFixed(2)})`
  const rows = [["", "peak live MiB", "slices", "whole", "TensorFlow.js"]]
  for (const tape of [...(corpus ? recordedTapes(corpus) : []), ...caches, ...traces]) {
    const results = [reserveOfPool(tape, false), reserveOfPool(tape, true), await reserveOfTensorFlow(tape)]
    rows.push([tape.name, (tape.peakLiveBytes / MiB).toFixed(0), ...results.map(cell)])
  }
  printTable("Peak reserved bytes (and bytes created in all) over peak live bytes", rows)
}

export const slices = async (traces: ReadonlyArray<Tape>): Promise<void> => {
  await reserves(traces)
  await onDriver("slices on Vulkan", slicesOnVulkan)
  await onDawn("slices on WebGPU", (device) => slicesOnWebGpu(device).then(() => readsOnWebGpu(device)))
}
