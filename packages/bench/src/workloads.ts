/** Four seeded, synthetic workloads. `scale` multiplies a workload's length, and not its live bytes. */
import type { MemoryRequest, Trace } from "heapwright/core"

const KiB = 2 ** 10
const MiB = 2 ** 20

type Request = MemoryRequest.ExtentFields & { readonly usage: MemoryRequest.Usage }

interface Live {
  readonly id: number
  readonly size: number
}

const roundUp = (value: number, unit: number): number => Math.ceil(value / unit) * unit

const buffer = (size: number, alignment: number, usage: MemoryRequest.Usage): Request => ({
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

class Script {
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

const scripts = {
  /** Assets stream in and out of a 900 MiB working set, and each upload's staging buffer lives three frames. */
  streaming(script: Script, dice: Dice, scale: number): void {
    const resident: Array<Live> = []
    const staging: Array<Array<Live>> = []
    let residentBytes = 0
    for (let frame = 0; frame < 3000 * scale; frame++) {
      const uploads = Array.from({ length: 1 + dice.below(14) }, () => {
        const asset = dice.asset()
        resident.push(script.allocate(asset))
        residentBytes += asset.size
        return script.allocate(buffer(asset.size, 16, "cpu-only"))
      })
      if (staging.push(uploads) > 3) script.free(...staging.shift()!)
      while (residentBytes > 900 * MiB) {
        const evicted = dice.take(resident)
        residentBytes -= evicted.size
        script.free(evicted)
      }
      script.frame()
    }
  },

  /** Levels load whole and unload in random order, and a twentieth of each outlives it for a few levels. */
  levels(script: Script, dice: Dice, scale: number): void {
    const survivors: Array<Live> = []
    for (let count = 0; count < 30 * scale; count++) {
      const level = Array.from({ length: 400 + dice.below(1200) }, () => script.allocate(dice.asset()))
      script.frame()
      while (level.length > 0) {
        const taken = dice.take(level)
        if (dice.fraction() < 0.05) survivors.push(taken)
        else script.free(taken)
      }
      while (survivors.length > 200) script.free(dice.take(survivors))
      script.frame()
    }
  },

  /** 50,000 live uniform and instance buffers, replaced at random. */
  "small-buffers"(script: Script, dice: Dice, scale: number): void {
    const live: Array<Live> = []
    for (let count = 0; count < 200_000 * scale; count++) {
      if (live.length === 50_000) script.free(dice.take(live))
      live.push(script.allocate(dice.smallBuffer()))
      if (count % 1000 === 999) script.frame()
    }
  },

  /** Model weights stay, while each step regrows 24 caches and runs short-lived activations through them. */
  tensors(script: Script, dice: Dice, scale: number): void {
    const tensor = (size: number): Live => script.allocate(buffer(size, 256, "gpu-only"))
    for (let weight = 0; weight < 120; weight++) tensor([1, 4, 4, 11][weight % 4]! * MiB)
    for (let prompt = 0; prompt < 4 * scale; prompt++) {
      const caches: Array<Live> = []
      const first = 64 + dice.below(900)
      for (let tokens = first; tokens < first + 150; tokens++) {
        for (let layer = 0; layer < 24; layer++) {
          const activations = [tensor(tokens * 4 * KiB), tensor(tokens * 11 * KiB)]
          const outgrown = caches.splice(layer, 1, tensor(tokens * 8 * KiB))
          script.free(...outgrown, ...activations)
        }
        script.free(script.allocate(buffer(128_000, 64, "gpu-to-cpu")))
        script.frame()
      }
      script.free(...caches)
    }
  }
}

export type Workload = keyof typeof scripts

export const workloads: ReadonlyArray<Workload> = ["streaming", "levels", "small-buffers", "tensors"]

/** The operations of a workload, as the lines of a trace after its header. */
export const generate = (workload: Workload, seed = 1, scale = 1): Array<Trace.Operation> => {
  const script = new Script()
  scripts[workload](script, new Dice(seed), scale)
  return script.operations
}
