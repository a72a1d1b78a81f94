/** Keeps as many of a world's textures as the budget allows. The allocator evicts those that have long been unused. */
import { Effect, Stream } from "effect"
import { Allocator, Heap, Resource, Transfer } from "heapwright/allocator"
import { ImageUsage } from "heapwright/core"

/** The frames in flight draw no more tiles than this. */
const tilesInFlight = 4

export const make = (side: number) =>
  Effect.gen(function* () {
    /** The most recently used comes last. */
    const textures = new Map<number, Resource.Image>()
    const counts = { loaded: 0, foundEvicted: 0, purges: 0 }

    const load = (tile: number) =>
      Resource.createImage(
        { format: "R8G8B8A8_UNORM", width: side, height: side, usage: ImageUsage.Sampled | ImageUsage.TransferDst },
        // Each has memory of its own, so that dropping one gives its bytes back to the system.
        { withinBudget: true, canBecomeLost: true, canMakeOtherLost: true, dedicated: true }
      ).pipe(
        Effect.tap((texture) => Transfer.upload(texture, new Uint8Array(side * side * 4).fill(tile))),
        Effect.tap(() => counts.loaded++)
      )

    const refresh = (tile: number, texture: Resource.Image) =>
      Allocator.touch(texture.allocation).pipe(
        Effect.as(texture),
        Effect.catchTag("AllocationLost", () => {
          counts.foundEvicted++
          return Effect.andThen(Resource.free(texture), load(tile))
        })
      )

    /** The tile's texture, safe from eviction while this frame is in flight. */
    const use = (tile: number) =>
      Effect.gen(function* () {
        const cached = textures.get(tile)
        textures.delete(tile)
        const texture = yield* cached === undefined ? load(tile) : refresh(tile, cached)
        textures.set(tile, texture)
        return texture
      })

    const purge = Effect.suspend(() => {
      counts.purges++
      const unused = [...textures].slice(0, -tilesInFlight)
      for (const [tile] of unused) textures.delete(tile)
      return Effect.forEach(unused, ([, texture]) => Resource.free(texture))
    })

    // Requests keep to the budget, so the heap passes it only when it shrinks. Then give memory back at once.
    yield* Heap.pressure({ heapIndex: 0, thresholds: [1] }).pipe(
      Stream.filter(({ level }) => level > 0),
      Stream.runForEach(() => purge),
      Effect.forkScoped
    )

    return { use, counts: Effect.sync(() => ({ ...counts })) }
  })
