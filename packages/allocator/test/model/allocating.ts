/** Operations that take and give back memory: requests, pools, scopes, frames and budgets. */
import { Effect, Either, Exit, Scope } from "effect"
import { type Allocation, Allocator, Block, Defragmentation, Heap, Pool, Release } from "heapwright/allocator"
import { MemorySelection } from "heapwright/core"
import { DeviceSim } from "heapwright/device-sim"
import assert from "node:assert/strict"
import { checkBytes, claimForFrames, observe } from "./invariants.js"
import {
  deviceErrors,
  type Entry,
  mapErrors,
  noRoom,
  placeOf,
  type Program,
  type Weighted,
  type World
} from "./World.js"

export const anySize = ({ dice, settings }: World) => {
  const most = dice.pick([64, 4096, 4096, 30_000, 30_000, 30_000, 70_000, 70_000, settings.room / 3])
  return dice.chance(0.01) ? settings.room + dice.between(-9000, 9000) : dice.between(1, most)
}

/** The options that allocations and resources share, in any combination that is allowed. */
export const anyOptions = (world: World) => {
  const { dice } = world
  const pool = dice.chance(0.3) ? dice.pick(world.pools)?.pool : undefined
  const linear = pool?.algorithm === "linear"
  const dedicated = pool === undefined ? dice.maybe(0.1, dice.pick([true, "preferred"])) : undefined
  const mapped = dice.maybe(0.2, true)
  const exportable =
    pool === undefined && dedicated !== "preferred" ? dice.maybe(dedicated ? 0.6 : 0.04, "opaque-fd") : undefined
  const selection = dice.pick([
    { usage: "gpu-only" },
    { usage: "gpu-only" },
    { usage: "gpu-to-cpu" },
    { usage: "gpu-to-cpu" },
    { usage: dice.pick(["unknown", "cpu-only", "cpu-to-gpu", "cpu-copy", "gpu-lazily-allocated"]) },
    {
      usage: dice.pick(["auto", "auto-prefer-device", "auto-prefer-host"]),
      hostAccess: dice.pick(["random", "sequential-write"]),
      allowTransferInstead: dice.chance(0.5)
    },
    {
      usage: "auto",
      requiredFlags: dice.below(4),
      preferredFlags: dice.below(16),
      memoryTypeBits: dice.between(1, 255)
    }
  ])
  return {
    ...(pool === undefined ? selection : { pool }),
    alignment: dice.maybe(0.6, 2 ** dice.below(13)),
    dedicated,
    mapped,
    exportable,
    neverAllocate: dedicated === true || exportable ? undefined : dice.maybe(0.05, true),
    withinBudget: dice.maybe(0.1, true),
    priority: dice.maybe(0.05, dice.pick([0, 0.3, 1])),
    ...(linear
      ? { fromTop: dice.maybe(0.3, true) }
      : {
          canBecomeLost: mapped ? undefined : dice.maybe(0.4, true),
          canMakeOtherLost: dice.maybe(0.35, true),
          movable: dice.maybe(0.75, true)
        })
  } as Omit<Allocator.Request, "size">
}

const anyRequest = (world: World) => {
  const { dice } = world
  const plain = { usage: dice.pick(["gpu-only", "gpu-to-cpu"]), alignment: 2 ** dice.below(9) }
  return {
    ...(dice.chance(0.15) ? plain : anyOptions(world)),
    size: anySize(world),
    kind: dice.pick([undefined, "buffer", "buffer", "buffer", "linear-image", "optimal-image"]),
    name: world.newName()
  } as Allocator.Request
}

/** Gives it known bytes, as a shader would. */
export const seed = (world: World, entry: Entry) => {
  entry.bytes = world.dice.bytes(entry.allocation.size)
  entry.torn = undefined
  world.get(world.sim.write(entry.allocation, entry.bytes))
}

export const enter = (
  world: World,
  allocation: Allocation.Allocation,
  request: Partial<Allocator.Request>,
  scope: Entry["scope"],
  mayListen = true
) => {
  const { alignment = 1, dedicated, mapped, memoryTypeBits = -1, pool, requiredFlags = 0 } = request
  const entry: Entry = {
    name: allocation.name!,
    allocation,
    alignment,
    movable: request.movable === true,
    losable: request.canBecomeLost === true,
    evicts: request.canMakeOtherLost === true,
    pool,
    scope,
    state: "live",
    place: placeOf(allocation),
    lastUse: world.frame,
    releaseFrames: 0,
    bytes: undefined,
    work: [],
    exportable: request.exportable !== undefined || world.exportablePools.has(pool!),
    buffers: [],
    views: [],
    inTransfer: false,
    untold: undefined
  }
  world.history.push(`  ${entry.name} ${JSON.stringify(request)} is ${JSON.stringify(allocation)}`)
  assert.equal(allocation.size, request.size ?? allocation.size)
  assert.equal(allocation.propertyFlags & requiredFlags, requiredFlags)
  assert.equal((memoryTypeBits >>> allocation.memoryTypeIndex) & 1, 1)
  assert.equal(allocation.view !== undefined, mapped === true && allocation.mappable)
  assert.ok(dedicated !== true || (allocation.dedicated && allocation.offset === 0))
  if (mayListen && entry.movable && scope !== undefined && world.dice.chance(0.5)) {
    entry.untold = 0
    const told = Effect.sync(() => void entry.untold!--)
    world.get(Scope.extend(Defragmentation.onMoved(allocation, told), scope))
  }
  world.entries.push(entry)
  return entry
}

/** Makes requests, and checks what they did to everything else. */
export const ask = <A>(
  world: World,
  label: string,
  requests: ReadonlyArray<Partial<Allocator.Request>>,
  effect: Program<A>,
  alsoAllowed: ReadonlyArray<string>
) => {
  const before = world.get(world.sim.counters)
  const { live } = world
  const result = world.attempt(label, effect, [...noRoom, ...alsoAllowed], mapErrors)
  const evicts = requests.some((request) => request.canMakeOtherLost)
  const losses = observe(world)
  // Whole blocks must go before the device can be asked for more of a full heap, and it may then refuse.
  const blockIsGone = ({ place }: Entry) => world.get(world.sim.live).memory.every((it) => it.handle !== place.memory)
  const excused =
    world.mayRefuse && requests.length === 1 && live.filter(({ state }) => state === "lost").every(blockIsGone)
  assert.ok(losses === 0 || (evicts && (result.tag === "ok" || excused)), `${label} (${result.tag}) evicted ${losses}`)
  if (losses > 0) world.evictors++
  if (losses > 0 && world.shortHeaps.size > 0) world.note(`evicted for a short driver: ${result.tag}`)
  const grew = world.get(world.sim.counters).allocateCalls > before.allocateCalls
  assert.ok(!grew || !requests.every((request) => request.neverAllocate), "neverAllocate reached the device")
  if (result.tag !== "ok") world.history.push(`  ${JSON.stringify(requests)}`)
  return { ...result, grew }
}

const typeErrors = (world: World, requests: ReadonlyArray<Allocator.Request>) =>
  requests.some(({ pool, ...request }) => Either.isLeft(MemorySelection.findMemoryTypeIndex(world.profile, request)))
    ? ["FeatureNotPresent"]
    : []

export const allocate = (world: World) => {
  const request = anyRequest(world)
  const scope = world.dice.chance(0.8) ? world.anyScope() : undefined
  const effect = scope
    ? Scope.extend(Allocator.allocate(request), scope)
    : Effect.flatMap(Allocator.Allocator, (allocator) => allocator.unsafeAllocate(request))
  const label = scope ? "allocate" : "unsafeAllocate"
  const before = world.get(Block.list)
  const { grew, value } = ask(world, label, [request], effect, typeErrors(world, [request]))
  if (value === undefined) return
  seed(world, enter(world, value, request, scope))
  if (request.pool?.algorithm === "linear") world.note(request.fromTop ? "linear: top" : "linear: bottom")
  const { maxBlockSize = Infinity } = world.settings.allocator
  const block = world.get(Block.list).find(({ memory }) => memory === value.memory)!
  // Guard margins and alignment take up to two pages of 4 KiB more.
  if (!request.pool && request.size + 8192 <= maxBlockSize && before.every(({ memory }) => memory !== block.memory)) {
    assert.ok(block.size <= maxBlockSize, `a new block of ${block.size} bytes is over maxBlockSize`)
  }
  if (!request.withinBudget || !grew || world.mayRefuse) return
  const heap = world.get(Heap.status)[world.profile.memoryTypes[value.memoryTypeIndex].heapIndex]
  assert.ok(heap.reservedBytes <= heap.budget, "withinBudget reserved past the budget")
  world.note("grew within the budget")
}

const allocateBatch = (world: World) => {
  const requests = Array.from({ length: world.dice.between(2, 6) }, () => anyRequest(world))
  const scope = world.anyScope()
  const effect = Scope.extend(Allocator.allocateAll(requests), scope)
  const { value = [] } = ask(world, "allocateAll", requests, effect, typeErrors(world, requests))
  value.forEach((allocation, index) => seed(world, enter(world, allocation, requests[index], scope)))
}

export const usableType = ({ dice, profile }: World) =>
  Either.getOrElse(
    MemorySelection.findMemoryTypeIndex(profile, { usage: dice.pick(["gpu-only", "gpu-to-cpu", "cpu-to-gpu"]) }),
    () => 0
  )

const allocateBlock = (world: World) => {
  const options = { memoryTypeIndex: usableType(world), size: anySize(world), name: world.newName() }
  const scope = world.anyScope()
  const { value } = ask(world, "Block.allocate", [{}], Scope.extend(Block.allocate(options), scope), [])
  if (value !== undefined) seed(world, enter(world, value, { size: options.size, dedicated: true }, scope))
}

const wait = (world: World) => {
  if ([...world.fibers.values()].filter((label) => label === "wait").length >= 3) return
  // One that cannot be interrupted asks for nothing special, so that an empty allocator must serve it.
  const isStubborn = world.dice.chance(0.3)
  const request = {
    ...(isStubborn ? { usage: "gpu-only", name: world.newName() } : anyRequest(world)),
    size: world.dice.between(1, world.settings.room / (isStubborn ? 1.5 : 3))
  } as Allocator.Request
  const scope = world.newScope()
  const { pool } = request
  const allowed = () => [
    ...noRoom,
    ...typeErrors(world, [request]),
    ...(pool ? ["InvalidHandle"] : []),
    ...(world.deviceLost ? ["DeviceLost"] : [])
  ]
  const [startedIn, effect] = [world.history.length, Scope.extend(Allocator.allocateOrWait(request), scope)]
  const evicts = Number(request.canMakeOtherLost === true)
  world.evictingWaiters += evicts
  world.start("wait", isStubborn ? Effect.uninterruptible(effect) : effect, allowed, mapErrors, ({ tag, value }) => {
    world.evictingWaiters -= evicts
    // Unless it was simply refused, it may have been served before it was interrupted, or have met a fault.
    if (request.canMakeOtherLost && (world.roomWasShort || !noRoom.includes(tag))) world.evictors++
    // Its pool may have been reset, or frames have passed, since it was served.
    const gone = [
      ...(pool || world.closed ? ["InvalidHandle"] : []),
      ...(request.canBecomeLost ? ["AllocationLost"] : [])
    ]
    if (value === undefined || world.attempt("touch", Allocator.touch(value), gone).tag !== "ok") {
      return world.get(Scope.close(scope, Exit.void))
    }
    if (world.history.includes("rest", startedIn))
      world.note(`wait: served later${isStubborn ? ", uninterruptible" : ""}`)
    world.scopes.push(scope)
    enter(world, value, request, scope, false)
  })
}

/** The model's side of a free. */
export const retire = (world: World, entry: Entry) => {
  if (entry.state === "live") claimForFrames(world, entry)
  world.history.push(`  ${entry.name} ends`)
  entry.state = "freed"
  world.closedViews.push(...entry.views.splice(0).map(({ view }) => view))
}

const free = (world: World, entry = world.dice.pick(world.dice.chance(0.85) ? world.live : world.entries)) => {
  if (entry === undefined) return
  if (entry.state === "live") checkBytes(world, entry)
  const unsafe = Effect.flatMap(Allocator.Allocator, (allocator) => allocator.unsafeFree(entry.allocation))
  if (world.dice.chance(0.5)) world.attempt(`free ${entry.state}`, Allocator.free(entry.allocation))
  else world.attempt(`unsafeFree ${entry.state}`, unsafe)
  if (entry.state !== "freed") retire(world, entry)
  world.mustFail("touch", Allocator.touch(entry.allocation), "InvalidHandle")
}

export const closeScope = (world: World, scope = world.dice.pick(world.scopes)) => {
  if (scope === undefined) return
  world.attempt("close scope", Scope.close(scope, Exit.void))
  world.scopes = world.scopes.filter((other) => other !== scope)
  const pools = world.pools.filter((it) => it.scope === scope).map(({ pool }) => pool)
  world.pools = world.pools.filter((it) => it.scope !== scope)
  for (const entry of world.entries) {
    const withPool = entry.state === "live" && pools.includes(entry.pool!)
    if (entry.state !== "freed" && (entry.scope === scope || withPool)) retire(world, entry)
    world.closedViews.push(...entry.views.filter((it) => it.scope === scope).map(({ view }) => view))
    entry.views = entry.views.filter((it) => it.scope !== scope)
    entry.buffers = entry.buffers.filter((it) => it.scope !== scope)
  }
}

const makePool = (world: World) => {
  const { dice } = world
  if (world.pools.length >= 3) return
  const blockSize = dice.between(20_000, world.settings.room / 4)
  const shape = dice.pick([
    {},
    { blockSize, algorithm: "linear" },
    { blockSize, minBlocks: dice.below(3), maxBlocks: dice.between(2, 5) }
  ])
  const scope = world.anyScope()
  const exportable = dice.maybe(0.2, "opaque-fd")
  const effect = Scope.extend(Pool.make({ memoryTypeIndex: usableType(world), exportable, ...shape }), scope)
  const { value } = world.attempt("Pool.make", effect, noRoom, deviceErrors)
  if (value === undefined) return
  world.pools.push({ pool: value, scope })
  if (exportable) world.exportablePools.add(value)
}

const resetPool = (world: World) => {
  const pool = world.dice.pick(world.pools)?.pool
  if (pool === undefined) return
  world.attempt(`Pool.reset ${pool.algorithm}`, Pool.reset(pool))
  for (const entry of world.live) if (entry.pool === pool) retire(world, entry)
}

export const passFrames = (world: World, count = world.dice.chance(0.04) ? 70 : world.dice.between(1, 3)) => {
  const unsafe = Effect.map(Allocator.Allocator, (allocator) => allocator.unsafeNextFrame())
  const next = world.dice.pick([Allocator.nextFrame, unsafe])
  const empties = () =>
    world.get(Block.list).flatMap(({ allocationCount, memory, pool }) => (allocationCount > 0 || pool ? [] : [memory]))
  const overdue = count > (world.settings.allocator.keepEmptyFrames ?? Infinity) ? empties() : []
  world.frame += count
  assert.equal(world.attempt("frame", Effect.repeatN(next, count - 1)).value, world.frame)
  if (overdue.length === 0) return
  assert.ok(!empties().some((memory) => overdue.includes(memory)), "an empty block outstayed keepEmptyFrames")
  world.note("empty block expired")
}

const touch = (world: World) => {
  const entry = world.dice.pick(world.live)
  if (entry === undefined) return
  world.attempt("touch", Allocator.touch(entry.allocation))
  entry.lastUse = world.frame
}

const setBudget = (world: World) => {
  const { dice, profile, settings } = world
  const budget = dice.pick([undefined, 0, 2 ** 64, dice.below(settings.room), dice.below(settings.room)])
  if (settings.device.capabilities?.memoryBudget === false) return
  world.attempt("setBudget", world.sim.setBudget(dice.below(profile.memoryHeaps.length), { budget }))
}

/** Other programs take a heap's memory or the address space, or give it back. */
const squeeze = (world: World) => {
  const { dice, profile, settings } = world
  if (settings.faults !== "all") return
  const bytes = dice.maybe(0.65, dice.below(settings.room))
  if (dice.chance(0.35)) return world.setAddressSpace(bytes)
  const { heapIndex } = profile.memoryTypes[usableType(world)]
  world.attempt(`setRoom`, DeviceSim.setRoom(heapIndex, bytes))
  if (bytes === undefined) world.shortHeaps.delete(heapIndex)
  else world.shortHeaps.add(heapIndex)
  world.roomWasShort ||= bytes !== undefined
}

/** With no view open on the bytes, the only flushes are those of debug mode's paint. */
const failDebugFlushes = (world: World) => {
  const { dice, settings } = world
  if (!settings.allocator.debug || settings.faults === "none") return
  world.clearFaults()
  world.setFault(["flushRanges"], dice.pick([1, 2, Infinity]))
  if (dice.chance(0.6)) allocate(world)
  else
    for (const entry of dice.shuffled(world.live.filter(({ views }) => views.length === 0)).slice(0, 1))
      free(world, entry)
  world.clearFaults()
  world.note("debug flushes failed")
}

const releaseLater = (world: World) => {
  const { dice, sim } = world
  const entry = dice.pick(world.live)
  if (entry === undefined) return
  const target = entry.owner !== undefined && dice.chance(0.5) ? entry.owner : entry.allocation
  if (dice.chance(0.4)) {
    entry.releaseFrames = dice.between(Math.max(entry.releaseFrames, 1), 3)
    return void world.attempt("afterFrames", Release.afterFrames(target, entry.releaseFrames))
  }
  const fence = world.get(sim.submit({ uses: [entry.allocation] }))
  world.attempt("afterFence", Release.afterFence(target, fence))
  world.claims.push({ ...entry.place, entry, holds: () => world.get(sim.pendingFences).includes(fence) })
}

export const allocating: Weighted = [
  [22, allocate],
  [3, allocateBatch],
  [1, allocateBlock],
  [3, wait],
  [16, (world) => free(world)],
  [1, (world) => world.entries.filter(({ state }) => state === "lost").forEach((entry) => free(world, entry))],
  [4, failDebugFlushes],
  [2, squeeze],
  [2, (world) => closeScope(world)],
  [2, makePool],
  [1, resetPool],
  [7, (world) => passFrames(world)],
  [2, touch],
  [1, setBudget],
  [4, releaseLater],
  [1, (world) => void world.attempt("collect", Release.collect)],
  [1, (world) => void world.attempt("trim", Block.trim)]
]
