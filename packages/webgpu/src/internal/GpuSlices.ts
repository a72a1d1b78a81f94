/** The seam of a pool of buffers, over a `GPUDevice`. Both public pools stand on it. */
import { invalid, Problem } from "@heapwright/allocator/internal/slices/problems"
import type { Backend, Chunk, SliceRecord } from "@heapwright/allocator/internal/slices/records"
import { Slices } from "@heapwright/allocator/internal/slices/Slices"
import type { PoolOptions, Slice } from "@heapwright/allocator/shapes/slices"
import type { GpuBuffer, GpuDevice } from "../shapes/gpu.js"
import { healthOf, watched } from "./late.js"
import { COPY_DST, COPY_SRC, limitsOf, WORD } from "./rules.js"

/** Up to this size, writing zeros costs less than a submit. */
const WRITTEN_ZEROS = 16 * 1024

export class GpuSlices<B extends GpuBuffer> {
  readonly slices: Slices<B, Problem>
  /** For each buffer that the device has yet to agree to. */
  private readonly verdicts = new Map<B, Promise<unknown>>()
  /** A refusal that cost a slice whose owner was not waiting. */
  private unreported: Problem | undefined

  /** The arguments must have been checked. */
  constructor(
    readonly device: GpuDevice<B>,
    options: PoolOptions
  ) {
    const { name: label = "heapwright buffer pool", usage } = options
    const health = healthOf(device)
    const backend: Backend<B, Problem> = {
      ...limitsOf(device, usage),
      sizeUnit: WORD,
      startsZeroed: true,
      problem: () => (health.isLost ? new Problem({ _tag: "DeviceLost", call: "the pool" }) : undefined),
      create: (size) => {
        const [buffer, refusal] = watched(device, "out-of-memory", () =>
          device.createBuffer({ size, usage: usage | COPY_SRC | COPY_DST, label })
        )
        this.verdicts.set(buffer, refusal)
        return buffer
      },
      watch: (chunk) => {
        chunk.verdict = "open"
        const heard = this.verdicts.get(chunk.buffer)!.then((refusal) => this.hear(chunk, refusal === undefined))
        this.verdicts.set(chunk.buffer, heard)
      },
      isShortage: () => false,
      destroy: (buffer) => void buffer.destroy(),
      clear: (range, done) => {
        this.clear(range)
        done()
        return undefined
      },
      copy: (copies, done) => {
        const encoder = device.createCommandEncoder()
        for (const { from, to } of copies)
          encoder.copyBufferToBuffer(from.buffer, from.offset, to.buffer, to.offset, from.size)
        device.queue.submit([encoder.finish()])
        done()
        return undefined
      }
    }
    this.slices = new Slices(backend, options)
  }

  submitted(): void {
    if (this.slices.closed) return
    this.slices.takeFreed()?.()
    this.slices.tick()
  }

  verdictOn({ buffer }: Chunk<B>): Promise<unknown> | undefined {
    return this.verdicts.get(buffer)
  }

  /** Waits for the word on every new buffer, and reports a refusal once. */
  async verify(): Promise<Problem | undefined> {
    await Promise.all(this.verdicts.values())
    const { unreported } = this
    this.unreported = undefined
    return this.slices.problem() ?? unreported
  }

  /** The range must be within the slice. What lies past the size that was asked for is padding, and may be zeroed. */
  write({ askedBytes, buffer, offset: start }: SliceRecord<B>, bytes: Uint8Array, offset: number): Problem | undefined {
    const { length } = bytes
    if (length === 0) return undefined
    if (offset % WORD !== 0) return invalid("offset", offset, "WebGPU writes only at multiples of 4")
    if (length % WORD !== 0 && offset + length < askedBytes) {
      return invalid(
        "data.byteLength",
        length,
        "WebGPU writes whole words, so it must be a multiple of 4 or reach the end of the slice"
      )
    }
    const whole = length - (length % WORD)
    // Dawn's binding for Node ends the process if it is given shared memory.
    const words =
      bytes.buffer instanceof ArrayBuffer ? bytes.subarray(0, whole) : new Uint8Array(bytes.subarray(0, whole))
    if (whole > 0) this.device.queue.writeBuffer(buffer, start + offset, words)
    if (whole < length) {
      const last = new Uint8Array(WORD)
      last.set(bytes.subarray(whole))
      this.device.queue.writeBuffer(buffer, start + offset + whole, last)
    }
    return undefined
  }

  private clear({ buffer, offset, size }: Slice<B>): void {
    const { device } = this
    if (size <= WRITTEN_ZEROS) return void device.queue.writeBuffer(buffer, offset, new Uint8Array(size))
    const encoder = device.createCommandEncoder()
    encoder.clearBuffer(buffer, offset, size)
    device.queue.submit([encoder.finish()])
  }

  private hear(chunk: Chunk<B>, isGood: boolean): void {
    this.verdicts.delete(chunk.buffer)
    if (!isGood && chunk.givenSlices > chunk.awaitedSlices)
      this.unreported = new Problem({ _tag: "OutOfDeviceMemory", requestedBytes: chunk.size })
    this.slices.heard(chunk, isGood)
  }
}
