/** What synthetic workloads are written with. */
import type { MemoryRequest, Trace } from "heapwright/core"

const KiB = 2 ** 10
const MiB = 2 ** 20

type Request = MemoryRequest.ExtentFields & { readonly usage: MemoryRequest.Usage }

export interface Live {
  readonly id: number
  readonly size: number
}

export const roundUp = (value: number, unit: number): number => Math.ceil(value / unit) * unit

export const buffer = (size: number, alignment: number, usage: MemoryRequest.Usage): Request => ({
  size: roundUp(size, 16),
  alignment,
  kind: "buffer",
  usage
})

/** A xorshift generator, and the draws that the workloads make from it. */
export class Dice {
  private state: number

  constructor(seed: number) {
    this.state = Math.imul(seed, 0x9e3779b1) | 1
  }

  fraction(): number {
    this.state ^= this.state << 13
    this.state ^= this.state >>> 17
    this.state ^= this.state << 5
    return (this.state >>> 0) / 2 ** 32
  }

  below(limit: number): number {
    return Math.floor(this.fraction() * limit)
  }

  logUniform(low: number, high: number): number {
    return Math.round(low * (high / low) ** this.fraction())
  }

  /** Removes and returns a random item. */
  take<A>(items: Array<A>): A {
    const index = this.below(items.length)
    const taken = items[index]!
    items[index] = items.at(-1)!
    items.pop()
    return taken
  }

  /** A mipmapped texture or a mesh. */
  asset(): Request {
    if (this.fraction() >= 0.45) return buffer(this.logUniform(KiB, 2 * MiB), 256, "gpu-only")
    const width = 2 ** (6 + this.below(6))
    const withMips = Math.ceil((width * (width >> this.below(2)) * [0.5, 1, 1, 4][this.below(4)]! * 4) / 3)
    const alignment = withMips >= 64 * KiB ? 64 * KiB : 4 * KiB
    return { size: roundUp(withMips, alignment), alignment, kind: "optimal-image", usage: "gpu-only" }
  }

  smallBuffer(): Request {
    return buffer(this.logUniform(16, 8 * KiB), [16, 64, 256][this.below(3)]!, "cpu-to-gpu")
  }
}

export class Script {
  readonly operations: Array<Trace.Operation> = []
  private lastId = 0

  allocate(request: Request): Live {
    const id = ++this.lastId
    this.operations.push({ op: "allocate", id, ...request })
    return { id, size: request.size }
  }

  free(...items: ReadonlyArray<Live>): void {
    for (const { id } of items) this.operations.push({ op: "free", id })
  }

  frame(): void {
    this.operations.push({ op: "frame" })
  }
}
