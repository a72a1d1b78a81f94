/** The app itself. It needs an allocator, and does not say on which device. */
import { Effect, Layer } from "effect"
import { Block, Statistics } from "heapwright/allocator"
import { Assets, Meshes } from "./Meshes.js"

const resident = Effect.map(Statistics.detailed, ({ names }) => names.map(({ name }) => name).sort())

const playLevel = (names: ReadonlyArray<string>) =>
  Effect.gen(function* () {
    const meshes = yield* Meshes
    yield* Effect.forEach(names, meshes.use, { concurrency: "unbounded" })
    // Loading is over, so the staging memory can go.
    yield* Block.trim
    return yield* resident
  }).pipe(Effect.scoped)

const Generated = Layer.succeed(Assets, {
  vertices: (name) => Effect.succeed(new Float32Array(3000).fill(name.length))
})

/** Gives what was on the device in each level. The hero is loaded once, and stays. */
export const game = Effect.gen(function* () {
  yield* (yield* Meshes).use("hero")
  return { forest: yield* playLevel(["hero", "tree", "wolf"]), cave: yield* playLevel(["hero", "bat"]) }
}).pipe(Effect.scoped, Effect.provide(Meshes.Default.pipe(Layer.provide(Generated))))
