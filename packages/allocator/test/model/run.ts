/** One seeded run: random operations with a check after every few, an ending, and a replay of its trace. */
import { Context, Effect, Either, Exit, Layer, Scope } from "effect"
import { type Allocation, Allocator, Block, Device, Heap, Release, Replay, Statistics } from "heapwright/allocator"
import { type DeviceProfile, Trace } from "heapwright/core"
import { Derive, DeviceSim } from "heapwright/device-sim"
import assert from "node:assert/strict"
import { aliasing } from "./aliasing.js"
import { allocating, closeScope, passFrames, retire, seed } from "./allocating.js"
import { defragmenting, endPass } from "./defragmenting.js"
import { Dice } from "./Dice.js"
import { hostAccess } from "./hostAccess.js"
import { checkAtRest, checkBytes, checkSilence, observe } from "./invariants.js"
import { resources } from "./resources.js"
import { sharing, wrap } from "./sharing.js"
import { destroyUserFences, downloadImage, transfers, watch } from "./transfers.js"
import { type Entry, type Operation, type Settings, type Weighted, World } from "./World.js"

const KiB = 1024
const ROUNDS = 120

const completeFence: Operation = (world) => {
  const fence = world.dice.pick(world.get(world.sim.pendingFences))
  if (fence !== undefined) world.attempt("fence", world.sim.complete(fence))
}

const interrupt: Operation = (world) => {
  const fiber = world.dice.pick([...world.fibers.keys()])
  if (fiber !== undefined) world.interrupt(fiber)
}

const timing: Weighted = [
  [17, completeFence],
  [3, interrupt]
]

const operations = [allocating, hostAccess, resources, transfers, aliasing, sharing, defragmenting, timing]
  .flat()
  .flatMap(([weight, operation]) => Array<Operation>(weight).fill(operation))

/** Flushes fail only in operations that know how to recover. */
const fallibleCalls = [
  "invalidateRanges",
  "createBuffer",
  "bindBuffer",
  "createImage",
  "bindImage",
  "imageLimits",
  "submit",
  "fenceStatus"
] as const

const setUp = (dice: Dice, original: DeviceProfile.Input) => {
  const room = dice.pick([384, 768, 1536, 3072]) * KiB
  const sizes = Object.fromEntries(original.memoryHeaps.map(({ size }, index) => [index, Math.min(size, room)]))
  const [smallHeaps, fewObjects] = [dice.chance(0.4), dice.chance(0.15)]
  const granularity = dice.maybe(
    0.3,
    dice.pick([
      [16, 16, 8],
      [4, 8, 1],
      [0, 0, 0]
    ])
  )
  const maxBlockSize = dice.maybe(0.4, dice.pick([64, 100, 256]) * KiB)
  const profile = Either.getOrThrow(
    Derive.from(original, {
      heapSizes: smallHeaps ? sizes : undefined,
      dropCoherence: dice.chance(0.3),
      queueFamilies: granularity && [
        { queueFlags: 0b111, minImageTransferGranularity: [1, 1, 1] },
        { queueFlags: 0b100, minImageTransferGranularity: granularity }
      ],
      limits: { maxMemoryAllocationCount: fewObjects ? dice.between(4, 12) : undefined }
    })
  )
  const settings: Settings = {
    room,
    faults: dice.pick(["none", "some", "all", "all"]),
    cap: dice.maybe(0.3, dice.pick([2 ** 40, 2 * room, room])),
    hasNeighbour: dice.chance(0.2),
    allocator: {
      minBlockSize: dice.maybe(0.4, dice.pick([4, 64]) * KiB),
      maxBlockSize,
      keepEmptyFrames: dice.maybe(0.4, dice.pick([0, 1, 5, Infinity])),
      framesInUse: dice.below(3),
      heapLimits: smallHeaps ? undefined : sizes,
      stagingBytes: dice.pick([128, 256]) * KiB,
      debug: dice.chance(0.25) && { margin: dice.pick([0, 16, 100]), fill: dice.chance(0.7), origins: dice.chance(0.1) }
    },
    device: {
      fences: "manual",
      earlyFlush: dice.chance(0.2),
      logLimit: 0,
      queueFamily: granularity && 1,
      capabilities: {
        bufferDeviceAddress: dice.chance(0.5),
        memoryBudget: dice.chance(0.7),
        memoryPriority: dice.chance(0.5)
      }
    }
  }
  return { profile, settings }
}

/** Lets every fiber and every waiter go as far as it can without a fence. No timer ever fires in a run. */
const rest = async (world: World) => {
  for (let turns = 0, busy = true; busy; turns++) {
    assert.ok(turns < 20_000, `one of these spins: ${[...world.fibers.values()].join()}`)
    if (turns === 0 || !world.advance(1)) {
      await Promise.resolve()
      busy = world.advance(1)
    }
    if (!world.closed) observe(world)
  }
  world.history.push("rest")
}

const finishDeviceWork = async (world: World) => {
  do {
    world.get(Effect.zipRight(world.sim.completeAll, Release.collect))
    await rest(world)
  } while (world.get(world.sim.pendingFences).length > 0)
  assert.deepEqual(
    [...world.fibers.values()].filter((label) => label !== "wait"),
    [],
    "these hang"
  )
}

const layoutOf = ({ memory }: DeviceSim.Live) =>
  memory.map(
    ({ allocations, memoryTypeIndex, size }) =>
      `type ${memoryTypeIndex}, ${size}: ${allocations.map(({ name, offset }) => `${name}@${offset}`).join(" ")}`
  )

const play = async (world: World, checked: (live: DeviceSim.Live) => void) => {
  const { dice, settings } = world
  // A refusal of memory or of a map changes the blocks, so a run that has either cannot be replayed.
  const refusals = ["mapMemory", ...Array<"allocateMemory">(5).fill("allocateMemory")] as const
  const calls = [...fallibleCalls, ...(settings.faults === "all" ? refusals : [])]
  const imagePlaces = new Map<Entry, Entry["place"]>()
  for (let round = 0; round < ROUNDS; round++) {
    for (let count = dice.between(1, 4); count > 0; count--) {
      if (settings.faults !== "none" && dice.chance(0.15)) world.setFault(calls)
      if (settings.faults !== "none" && dice.chance(0.03)) world.makeSubmitsThrow()
      dice.pick(operations)(world)
      observe(world)
      for (let steps = dice.pick([0, 1, 2, 5, 12]); steps > 0 && world.advance(1); steps--) observe(world)
      if (count > 1) world.clearFaults()
    }
    await rest(world)
    world.clearFaults()
    await rest(world)
    checked(checkAtRest(world))
    destroyUserFences(world)

    const idle = world.pass === undefined && world.get(world.sim.pendingFences).length === 0
    for (const entry of world.live.filter(({ inTransfer }) => !inTransfer)) {
      // An image's texels can only be checked by a download, so one follows each move.
      if (entry.image && entry.bytes && (imagePlaces.get(entry) ?? entry.place) !== entry.place)
        downloadImage(world, entry)
      if (entry.image) imagePlaces.set(entry, entry.place)
      else if (!entry.bytes && !entry.aliases && entry.views.length === 0 && idle) seed(world, entry)
    }
  }
}

const endInOrder = async (world: World) => {
  endPass(world)
  observe(world)
  await finishDeviceWork(world)
  for (const fiber of world.fibers.keys()) world.interrupt(fiber)
  await rest(world)
  checkAtRest(world)
  for (const entry of world.live) checkBytes(world, entry)
  for (const heapIndex of world.shortHeaps) world.get(DeviceSim.setRoom(heapIndex, undefined))
  // The waiters that are left cannot be interrupted, and each round must serve at least one.
  for (let waiting = Infinity; waiting > 0;) {
    assert.ok(world.fibers.size < waiting, "a waiter hangs, though everything was freed")
    waiting = world.fibers.size
    for (const scope of world.dice.shuffled(world.scopes)) closeScope(world, scope)
    for (const entry of world.live) {
      world.get(Allocator.free(entry.allocation))
      retire(world, entry)
    }
    passFrames(world, 3)
    await rest(world)
  }
  world.get(Block.trim)
  const { allocationCount, pendingReleases, reservedBytes } = world.get(Statistics.totals)
  assert.deepEqual([allocationCount, pendingReleases, reservedBytes], [0, 0, 0], "left once everything was freed")
  world.note("ending: in order")
}

const replay = (
  device: ReturnType<typeof DeviceSim.layer>,
  [header, ...lines]: ReadonlyArray<string>,
  layouts: ReadonlyMap<number, ReadonlyArray<string>>
) =>
  Effect.gen(function* () {
    const [player, sim] = [yield* Replay.Replay, yield* DeviceSim.DeviceSim]
    for (const [index, text] of lines.entries()) {
      const line = index + 2
      const operation = yield* Trace.parseOperation(text, line)
      const result = player.unsafeApply(operation, line)
      if (Either.isLeft(result) && result.left._tag === "InvalidTrace") assert.fail(result.left.message)
      if (!layouts.has(line)) continue
      const recent = lines
        .slice(Math.max(index - Number(process.env.HEAPWRIGHT_MODEL_STEPS ?? 12), 0), index + 1)
        .join("\n")
      const [actual, expected] = [layoutOf(yield* sim.live), layouts.get(line)!]
      if (actual.join() === expected.join()) continue
      const only = (these: ReadonlyArray<string>, those: ReadonlyArray<string>) =>
        these.filter((block) => !those.includes(block)).join("\n")
      return `the replay differs after\n${recent}\nrun:\n${only(expected, actual)}\nreplay:\n${only(actual, expected)}`
    }
    yield* player.finish
    return undefined
  }).pipe(
    Effect.provide(Replay.layer(Either.getOrThrow(Trace.parseHeader(header, 1))).pipe(Layer.provideMerge(device)))
  )

/** Throws with the seed, the profile and the last steps. Counts what happened in `tally`. */
export const run = async (seedNumber: number, original: DeviceProfile.Input, tally: Map<string, number>) => {
  const dice = new Dice(seedNumber)
  const { profile, settings } = setUp(dice, original)
  const deviceLayer = DeviceSim.layer(profile, settings.device)
  const [deviceScope, allocatorScope] = [Effect.runSync(Scope.make()), Effect.runSync(Scope.make())]
  const device = Effect.runSync(Layer.buildWithScope(deviceLayer, deviceScope))
  const [lines, leaks]: Array<Array<string>> = [[], []]
  const { cap, hasNeighbour } = settings
  const options: Allocator.Options = {
    ...settings.allocator,
    // Recording takes the allocator off its fast path, so the runs that cannot be replayed leave it out.
    trace: settings.faults === "all" || hasNeighbour || cap ? undefined : (line) => void lines.push(line),
    onLeak: (found) => Effect.sync(() => void leaks.push(...found.map(({ name }) => name!)))
  }
  const build = <A, E, R>(layer: Layer.Layer<A, E, R>, context: Context.Context<R>, scope = allocatorScope) =>
    Context.merge(context, Effect.runSync(Effect.provide(Layer.buildWithScope(layer, scope), context)))
  const { heapLimits, ...onHeap } = options
  const watched = Context.add(
    device,
    Device.Device,
    watch(Context.get(device, Device.Device), () => world)
  )
  const heap = hasNeighbour ? build(Heap.layer({ heapLimits }), watched, deviceScope) : undefined
  const neighbour = heap && build(Allocator.layerOnHeap({ onLeak: Effect.die }), heap, deviceScope)
  const real = heap ? build(Allocator.layerOnHeap(onHeap), heap) : build(Allocator.layer(options), watched)
  const lent = cap === undefined ? undefined : new Set<Allocation.Allocation>()
  const context = lent
    ? Context.add(real, Allocator.Allocator, wrap(Context.get(real, Allocator.Allocator), cap!, lent))
    : real
  const world: World = new World(dice, settings, Context.merge(context, device), tally, lent, neighbour)
  try {
    const layouts = new Map<number, Array<string>>()
    await play(world, (live) => lines.length > 1 && !world.lostUnderFault && layouts.set(lines.length, layoutOf(live)))
    const ending = dice.pick(["in order", "in order", "allocator first", "device lost"])
    world.isEnding = true
    if (ending === "device lost") {
      world.deviceLost = true
      world.attempt("ending: device lost", world.sim.loseDevice)
      for (const entry of world.live) if (!entry.inTransfer) entry.bytes = undefined
    }
    if (ending === "allocator first") await rest(world)
    else await endInOrder(world)

    const expectedLeaks = world.live.map(({ name }) => name)
    world.closed = true
    await Effect.runPromise(Scope.close(allocatorScope, Exit.void))
    assert.deepEqual(leaks.sort(), expectedLeaks.sort(), "leaks")
    if (leaks.length > 0) world.note("ending: allocator first")
    await rest(world)
    assert.deepEqual([...world.fibers.values()], [], "these outlive the allocator")
    endPass(world)
    for (const scope of dice.shuffled(world.scopes)) closeScope(world, scope)
    if (lent !== undefined) {
      // What no scope holds is the owner's to free, also once it is lost or has gone with its pool.
      for (const { allocation, scope } of world.entries) if (!scope) world.get(Allocator.free(allocation))
      assert.deepEqual(
        [...lent].map(({ name }) => name),
        [],
        "the wrapper's books"
      )
      world.note("wrapper's books at zero")
    }
    destroyUserFences(world)
    await Effect.runPromise(Scope.close(deviceScope, Exit.void))
    checkSilence(world)
    assert.deepEqual(world.get(world.sim.live), { memory: [], buffers: [], images: [], fences: [] })

    if (lines.length === 0) return
    world.history.length = 0
    const difference = world.get(replay(deviceLayer, lines, layouts))
    if (difference !== undefined) assert.fail(difference)
    world.note("replayed")
  } catch (cause) {
    const steps = world.history.slice(-Number(process.env.HEAPWRIGHT_MODEL_STEPS ?? 25)).join("\n")
    const message = cause instanceof Error ? cause.message : String(cause)
    throw new Error(`Seed ${seedNumber} on ${original.name}: ${message}\n${JSON.stringify(settings)}\n${steps}`, {
      cause
    })
  }
}
