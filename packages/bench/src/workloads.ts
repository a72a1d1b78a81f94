/** Four seeded, synthetic workloads. `scale` multiplies a workload's length, and not its live bytes. */
import type { Trace } from "heapwright/core"
import { buffer, Dice, type Live, Script } from "./Script.js"

const KiB = 2 ** 10
const MiB = 2 ** 20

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
