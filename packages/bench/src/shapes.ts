/** Workloads of the shapes that break block policies. Each is short, and they are seeded. */
import type { Trace } from "heapwright/core"
import { buffer, Dice, type Live, roundUp, Script } from "./Script.js"

const KiB = 2 ** 10
const MiB = 2 ** 20

const storage = (script: Script, size: number): Live => script.allocate(buffer(Math.ceil(size), 256, "gpu-only"))

const image = (script: Script, size: number): Live =>
  script.allocate({ size: roundUp(size, 64 * KiB), alignment: 64 * KiB, kind: "optimal-image", usage: "gpu-only" })

const times = <A>(count: number, make: (index: number) => A): Array<A> =>
  Array.from({ length: count }, (_, index) => make(index))

/** Each frame makes its buffers anew, and then frees those of the frame before. */
const remade = (script: Script, frames: number, sizesIn: (frame: number) => ReadonlyArray<number>): void => {
  let old: Array<Live> = []
  for (let frame = 0; frame < frames; frame++) {
    const made = sizesIn(frame).map((size) => storage(script, size))
    script.free(...old)
    old = made
    script.frame()
  }
}

/** The attachments of a window that is dragged, each set freed `lag` frames after the next is made. */
const resized = (script: Script, dice: Dice, lag: number): void => {
  times(150, () => script.allocate(dice.asset()))
  const sets: Array<Array<Live>> = []
  for (let frame = 0; frame < 300; frame++) {
    const width = 1280 + Math.round(2560 * Math.abs(Math.sin(frame / 70)))
    if (lag === 0) script.free(...(sets.shift() ?? []))
    sets.push([4, 8, 8, 4, 1, 0.5].map((bytes) => image(script, width * width * 0.5625 * bytes)))
    if (lag > 0 && sets.length > lag) script.free(...sets.shift()!)
    script.frame()
  }
}

const periodic = (script: Script, gap: number, job: () => Array<Live>): void => {
  for (let round = 0; round < 20; round++) {
    script.free(...job())
    times(gap, () => script.frame())
  }
}

const scripts = {
  "one grows": (script) => remade(script, 200, (frame) => [(1 + frame) * MiB]),
  "two grow": (script) => remade(script, 100, (frame) => times(2, () => (65 + frame) * MiB)),
  "twelve grow": (script) => remade(script, 200, (frame) => times(12, (index) => (1 + index) * (8 + frame) * 24 * KiB)),
  "one shrinks": (script) => remade(script, 200, (frame) => [(300 - frame) * MiB]),
  "six shrink": (script) =>
    remade(script, 100, (frame) => times(6, (index) => (20 + 9 * index) * (1 - frame / 105) * MiB)),
  "vectors double": (script, dice) => {
    const vectors = times(40, () => storage(script, 64 * KiB))
    for (let frame = 0; frame < 320; frame++) {
      const index = dice.below(vectors.length)
      const old = vectors[index]!
      if (old.size < 64 * MiB) script.free(...vectors.splice(index, 1, storage(script, 2 * old.size)))
      script.frame()
    }
  },
  "window resized": (script, dice) => resized(script, dice, 0),
  "window resized, in flight": (script, dice) => resized(script, dice, 2),
  "video ring": (script) => {
    const ring: Array<Array<Live>> = []
    for (let frame = 0; frame < 900; frame++) {
      const texels = [1920 * 1088, 3840 * 2160, 1280 * 720][Math.floor(frame / 300)]!
      const upload = script.allocate(buffer(1.5 * texels, 256, "cpu-only"))
      if (ring.push([image(script, texels), image(script, texels / 2), upload]) > 12) script.free(...ring.shift()!)
      script.frame()
    }
  },
  "varying batches": (script, dice) => {
    times(60, (index) => storage(script, [2, 9, 9][index % 3]! * MiB))
    for (let step = 0; step < 200; step++) {
      const batch = 1 + dice.below(64)
      const kept = [3, 6, 6, 3, 1.5, 0.75, 0.4, 0.1].map((share) => {
        const scratch = storage(script, batch * share * 0.3 * MiB)
        const output = storage(script, batch * share * 0.2 * MiB)
        script.free(scratch)
        return output
      })
      script.free(...kept)
      script.frame()
    }
  },
  "equal, 33 MiB": (script) => void times(40, () => (image(script, 33 * MiB), script.frame())),
  "equal, 2.1 MiB": (script) => void times(400, () => (image(script, 2.1 * MiB), script.frame())),
  "equal, two sizes": (script) => void times(60, () => [image(script, 21.4 * MiB), image(script, 5.4 * MiB)]),
  "job every 300 frames": (script) => periodic(script, 300, () => times(50, () => storage(script, 8 * MiB))),
  "job every 1,000 frames": (script) => periodic(script, 1000, () => [storage(script, 100 * MiB)]),
  "job without frames": (script) => periodic(script, 0, () => times(3, () => storage(script, 120 * MiB))),
  "scratch and survivors": (script, dice) => {
    for (let frame = 0; frame < 200; frame++) {
      script.free(storage(script, (40 + dice.below(80)) * MiB))
      times(4, () => storage(script, dice.logUniform(KiB, 2 * MiB)))
      script.frame()
    }
  }
} satisfies Record<string, (script: Script, dice: Dice) => void>

export type Shape = keyof typeof scripts

export const shapes = Object.keys(scripts).filter((name): name is Shape => name in scripts)

export const generateShape = (shape: Shape, seed = 1): Array<Trace.Operation> => {
  const script = new Script()
  const write: (script: Script, dice: Dice) => void = scripts[shape]
  write(script, new Dice(seed))
  return script.operations
}
