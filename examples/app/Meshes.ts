/** A service of an app, built on Heapwright: each mesh is on the device for as long as some scope uses it. */
import { Context, Effect, RcMap } from "effect"
import { Resource, Transfer } from "heapwright/allocator"
import { BufferUsage } from "heapwright/core"

/** Where vertices come from. The app provides it. */
export class Assets extends Context.Tag("Assets")<Assets, { vertices(name: string): Effect.Effect<Float32Array> }>() {}

export class Meshes extends Effect.Service<Meshes>()("Meshes", {
  scoped: Effect.gen(function* () {
    const assets = yield* Assets
    const usage = BufferUsage.Vertex | BufferUsage.TransferDst

    // A buffer belongs to a `Scope`, so it fits Effect's own tools. Here `RcMap` counts the users of each.
    const loaded = yield* RcMap.make({
      lookup: (name: string) =>
        Effect.gen(function* () {
          const vertices = yield* assets.vertices(name)
          const buffer = yield* Resource.createBuffer({ name, size: vertices.byteLength, usage })
          yield* Transfer.upload(buffer, vertices)
          return buffer
        })
    })
    return { use: (name: string) => RcMap.get(loaded, name) }
  })
}) {}
