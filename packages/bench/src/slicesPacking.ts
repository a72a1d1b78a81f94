/** How much a cache of WebGPU buffers reserves for a trace. The bytes are counted at a device that holds no memory. */
import type { Trace } from "heapwright/core"
import { PlainPool } from "heapwright/webgpu"
import { join } from "node:path"
import { Dice, roundUp, Script } from "./Script.js"
import { ALLOCATE, FREE, makeTape, readTape, type Tape } from "./Tape.js"

export const STORAGE = 0x80

export const tensorRecordings = ["tfjs-esrgan-varying", "tfjs-gpt-decode"]

/** The `gpu-only` requests of a recording in the corpus, with their frees. */
export const readRecording = (corpus: string, name: string): Array<Trace.Operation> => {
  const { codes, requests, slots } = readTape(join(corpus, "recordings", `${name}.jsonl.gz`))
  let next = 0
  return [...codes].flatMap((code, step): Array<Trace.Operation> => {
    const id = slots[step]!
    if (code !== ALLOCATE) return code === FREE ? [{ op: "free", id }] : []
    const { size, usage } = requests[next++]!
    return usage === "gpu-only" ? [{ op: "allocate", id, size, usage }] : []
  })
}

export const scaled = (name: string, operations: ReadonlyArray<Trace.Operation>, factor: number): Tape =>
  makeTape(
    factor === 1 ? name : `${name} x ${factor}`,
    operations.map((each) => (each.op === "allocate" ? { ...each, size: roundUp(each.size * factor, 4) } : each))
  )

/** A decoder: at each token, every layer's keys and values are copied into a tensor that is one row longer. */
export const growingCache = (layers: number, rowBytes: number, tokens: number): Tape => {
  const script = new Script()
  const dice = new Dice(1)
  const tensor = (size: number): ReturnType<Script["allocate"]> => script.allocate({ size, usage: "gpu-only" })
  const caches = Array.from({ length: 2 * layers }, () => tensor(rowBytes))
  for (let token = 2; token <= tokens; token++) {
    for (const [index, old] of caches.entries()) {
      const scratch = tensor(rowBytes * (1 + dice.below(4)))
      caches[index] = tensor(token * rowBytes)
      script.free(old, scratch)
    }
  }
  return makeTape(`a growing cache, ${layers} layers of ${rowBytes / 1024} KiB rows`, script.operations)
}

const unused = (): never => {
  throw new Error("Placing slices should not need this call.")
}

class CountedBuffer {
  readonly mapAsync = unused
  readonly getMappedRange = unused

  constructor(
    readonly size: number,
    readonly usage: number,
    readonly destroy: () => void
  ) {}
}

/** Its limits on size are those that an adapter offers, since TensorFlow.js asks for them. */
export class CountingDevice {
  reservedBytes = 0
  peakBytes = 0
  createdBytes = 0
  readonly limits = {
    maxBufferSize: 2 ** 31,
    maxStorageBufferBindingSize: 2 ** 31,
    maxUniformBufferBindingSize: 2 ** 16,
    minStorageBufferOffsetAlignment: 256,
    minUniformBufferOffsetAlignment: 256
  }
  readonly lost = new Promise<never>(() => {})
  readonly queue = { writeBuffer: unused, submit: unused }
  readonly createCommandEncoder = unused
  readonly pushErrorScope = (): void => {}
  readonly popErrorScope = (): Promise<null> => Promise.resolve(null)

  createBuffer({ size, usage }: { size: number; usage: number }): CountedBuffer {
    this.createdBytes += size
    this.peakBytes = Math.max(this.peakBytes, (this.reservedBytes += size))
    return new CountedBuffer(size, usage, () => (this.reservedBytes -= size))
  }
}

export interface Cache<A> {
  allocate(size: number): A
  free(item: A): void
  submitted(): void
}

/** Both are over the peak of the live bytes. */
export interface Reserve {
  readonly peak: number
  readonly created: number
}

/** Plays a tape with a submit after each run of frees. */
export const reserveOf = <A>(tape: Tape, open: (device: CountingDevice) => Cache<A>): Reserve => {
  const device = new CountingDevice()
  const cache = open(device)
  const live: Array<A> = []
  let [request, hasFreed] = [0, false]
  for (const [step, code] of tape.codes.entries()) {
    if (code === FREE) {
      cache.free(live[tape.slots[step]!]!)
      hasFreed = true
    } else if (code === ALLOCATE) {
      if (hasFreed) cache.submitted()
      hasFreed = false
      live[tape.slots[step]!] = cache.allocate(tape.requests[request++]!.size)
    }
  }
  return { peak: device.peakBytes / tape.peakLiveBytes, created: device.createdBytes / tape.peakLiveBytes }
}

export const reserveOfPool = (tape: Tape, whole: boolean): Reserve =>
  reserveOf(tape, (device) => {
    const pool = PlainPool.make(device, { usage: STORAGE })
    return { allocate: (size) => pool.allocate(size, { whole }), free: pool.free, submitted: pool.submitted }
  })
