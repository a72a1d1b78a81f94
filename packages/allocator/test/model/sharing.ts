/** What stands around the allocator: a wrapper with books of its own, a second allocator, and an importer. */
import { Effect, Either, Exit, Scope } from "effect"
import { type Allocation, Allocator, Block, External, Heap, Resource } from "heapwright/allocator"
import { OutOfDeviceMemory } from "heapwright/core"
import assert from "node:assert/strict"
import { anySize, ask, usableType } from "./allocating.js"
import { checkBytes } from "./invariants.js"
import { deviceErrors, type Program, type Weighted, type World } from "./World.js"

/** Keeps what it has given out in `lent`, and refuses to go past `cap` bytes. */
export const wrap = (real: Allocator.Allocator, cap: number, lent: Set<Allocation.Allocation>) =>
  ({
    ...real,
    unsafeAllocate: (request: Allocator.Request) => {
      const isOver = [...lent].reduce((bytes, { size }) => bytes + size, request.size) > cap
      const refusal = () => Either.left(new OutOfDeviceMemory({ call: "the cap", attempts: [] }))
      // Where that can evict nothing, it takes the memory first and then thinks better of it.
      if (isOver && request.canMakeOtherLost) return refusal()
      // It also holds some memory of its own for the length of the call.
      const needsScratch = request.size % 3 === 0 && !request.neverAllocate && !request.withinBudget
      const scratch = needsScratch ? real.unsafeAllocate({ size: 3000, name: "scratch" }) : undefined
      const result = real.unsafeAllocate(request)
      if (scratch?._tag === "Right") real.unsafeFree(scratch.right)
      if (Either.isLeft(result)) return result
      if (isOver) real.unsafeFree(result.right)
      else lent.add(result.right)
      return isOver ? refusal() : result
    },
    unsafeFree: (allocation) => {
      lent.delete(allocation)
      return real.unsafeFree(allocation)
    }
  }) as Allocator.Allocator

/** The second allocator fails only when the heap would be too full even without its empty blocks, or the first's. */
const allocateNextDoor = (world: World) => {
  const { dice, neighbour, profile, settings } = world
  if (neighbour === undefined) return
  const [memoryTypeIndex, size] = [usableType(world), anySize(world)]
  const { heapIndex } = profile.memoryTypes[memoryTypeIndex]
  const inHeap = [...world.get(Block.list), ...world.get(Effect.provide(Block.list, neighbour))].filter(
    (block) => profile.memoryTypes[block.memoryTypeIndex].heapIndex === heapIndex
  )
  const needed = inHeap.reduce((all, block) => all + (block.allocationCount > 0 || block.pool ? block.size : 0), size)
  const request = { size, memoryTypeBits: 2 ** memoryTypeIndex, mapped: dice.chance(0.3) }
  const effect = Effect.provide(Scope.extend(Allocator.allocate(request), world.anyScope()), neighbour)
  const { tag } = ask(world, "neighbour", [request], effect, [])
  const limit = settings.allocator.heapLimits?.[heapIndex] ?? world.get(Heap.status)[heapIndex].size
  assert.ok(
    tag !== "OutOfDeviceMemory" || world.mayRefuse || needed > limit,
    "the neighbour failed beside empty blocks"
  )
  if (dice.chance(0.3)) world.get(Effect.provide(Allocator.nextFrame, neighbour))
}

/** The descriptor stays open until some scope closes. An import of it has the same bytes. */
const share = (world: World) => {
  const entry = world.dice.pick(world.live.filter(({ exportable }) => exportable))
  if (entry === undefined) return
  const { allocation, name, owner } = entry
  if (world.settings.faults !== "none" && world.dice.chance(0.1)) world.setFault(["exportMemory"])
  const exporting = Scope.extend(External.exportMemory(allocation), world.anyScope())
  const shared = world.attempt("export", exporting, [], [...deviceErrors, "TooManyObjects"]).value
  if (shared === undefined || (shared.dedicated && owner === undefined)) return
  const scope = world.newScope()
  const importing: Program<Allocation.Allocation> = Effect.gen(function* () {
    const resource = shared.dedicated ? yield* Resource.createUnbound(owner!.info) : undefined
    return yield* External.importMemory(shared, { resource })
  }).pipe(Scope.extend(scope))
  const imported = ask(world, "import", [{}], importing, []).value
  if (imported !== undefined && checkBytes(world, entry)) {
    const range = { memory: imported.memory, offset: shared.offset, size: shared.size }
    world.sameBytes(world.get(world.sim.read(range)), entry.bytes!, `the import of ${name}`)
    world.note(`import: same bytes${shared.dedicated ? ", dedicated" : ""}`)
  }
  world.get(Scope.close(scope, Exit.void))
}

export const sharing: Weighted = [
  [3, allocateNextDoor],
  [2, share]
]
