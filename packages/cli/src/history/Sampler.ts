/** Keeps a timeline of any length in bounded memory, without losing a peak. */
import type { Sample } from "../page/data.js"

type OpenSample = { -readonly [K in keyof Sample]: Sample[K] }

const widen = (sample: OpenSample, leastLive: number, mostLive: number, mostReserved: number): void => {
  sample.leastLive = Math.min(sample.leastLive, leastLive)
  sample.mostLive = Math.max(sample.mostLive, mostLive)
  sample.mostReserved = Math.max(sample.mostReserved, mostReserved)
}

/** When the samples run out, neighbours merge, and each covers twice as many operations from then on. */
export class Sampler {
  stride = 1
  samples: Array<OpenSample> = []
  private operations = 0

  /** `capacity` is even. */
  constructor(private readonly capacity = 1024) {}

  /** Records the state after one more operation. */
  add(line: number, frame: number, live: number, reserved: number): void {
    if (this.operations === this.stride * this.capacity) this.halve()
    if (this.operations++ % this.stride === 0) {
      this.samples.push({ line, frame, leastLive: live, mostLive: live, mostReserved: reserved })
    } else widen(this.samples.at(-1)!, live, live, reserved)
  }

  /** A sampler at the same point, for something that has been zero so far. */
  blank(): Sampler {
    const samples = this.samples.map(({ frame, line }) => ({ line, frame, leastLive: 0, mostLive: 0, mostReserved: 0 }))
    return Object.assign(new Sampler(this.capacity), this, { samples })
  }

  private halve(): void {
    const kept = this.samples.filter((_, index) => index % 2 === 0)
    kept.forEach((sample, index) => {
      const { leastLive, mostLive, mostReserved } = this.samples[2 * index + 1]!
      widen(sample, leastLive, mostLive, mostReserved)
    })
    this.samples = kept
    this.stride *= 2
  }
}
