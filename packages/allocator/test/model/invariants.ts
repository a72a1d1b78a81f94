/** What must hold between any two operations. */
import { Effect } from "effect"
import { Allocator, Block, Debug, Heap, Statistics } from "heapwright/allocator"
import { MemoryProperty } from "heapwright/core"
import type { DeviceSim } from "heapwright/device-sim"
import assert from "node:assert/strict"
import { type Entry, type Place, placeOf, type World } from "./World.js"

export const stagingName = "heapwright staging"

const sum = (numbers: ReadonlyArray<number>) => numbers.reduce((all, number) => all + number, 0)

const occupies = (live: DeviceSim.Live, name: string, { memory, offset }: Place) =>
  live.memory
    .find(({ handle }) => handle === memory)
    ?.allocations.some((occupant) => occupant.name === name && occupant.offset === offset) === true

/** The device's side of the bytes, unless a view may still hold some back. */
export const checkBytes = (world: World, entry: Entry) => {
  const { allocation, bytes, image, inTransfer, name, views } = entry
  if (bytes === undefined || image !== undefined || inTransfer || views.some(({ dirty }) => dirty)) return false
  if (world.isInUse(entry)) return false
  world.sameBytes(world.get(world.sim.read(allocation)), bytes, name)
  return true
}

export const claimForFrames = (world: World, entry: Entry) => {
  const due = world.frame + entry.releaseFrames
  if (due > world.frame) world.claims.push({ ...entry.place, entry, holds: () => world.frame < due })
}

const noteMove = (world: World, entry: Entry) => {
  const { allocation, name } = entry
  world.note(entry.image ? "moved: image" : entry.buffers.length > 0 ? "moved: buffer" : "moved: bytes", name)
  assert.ok(entry.movable, `${name} moved without leave`)
  assert.equal(entry.views.length, 0, `${name} moved under an open view`)
  claimForFrames(world, entry)
  assert.ok(!world.isInUse(entry), `${name} moved under the user's work`)
  if (allocation.memoryTypeIndex !== entry.place.memoryTypeIndex) world.note("moved: home")
  entry.place = placeOf(allocation)
  if (entry.untold !== undefined) entry.untold++
  if (checkBytes(world, entry)) world.note("moved: checked")
}

const noteLoss = (world: World, entry: Entry) => {
  const { allocation, name } = entry
  world.note("lost", name)
  assert.ok(entry.losable, `${name} is gone, and could not be lost`)
  assert.ok(world.frame - entry.lastUse > world.settings.allocator.framesInUse, `${name} was lost while in flight`)
  assert.equal(entry.views.length, 0, `${name} was lost under an open view`)
  world.mustFail("touch", Allocator.touch(allocation), "AllocationLost")
  entry.state = "lost"
  world.losses++
  world.lostUnderFault ||= world.faultIsSet
}

/** Brings the model up to date with moves and losses, each of which must have been allowed. Gives the losses. */
export const observe = (world: World) => {
  const before = world.losses
  let live: DeviceSim.Live | undefined
  for (const entry of world.live) {
    const { allocation, name, place } = entry
    if (allocation.memory !== place.memory || allocation.offset !== place.offset) noteMove(world, entry)
    if (entry.losable && !occupies((live ??= world.get(world.sim.live)), name, entry.place)) noteLoss(world, entry)
  }
  return world.losses - before
}

/** Runs the background fibers until `isReached` says so, or they can go no further. */
export const advanceUntil = (world: World, isReached: () => boolean) => {
  for (let steps = 0; steps < 500 && !isReached() && world.advance(1); steps++) observe(world)
  return isReached()
}

/** Interrupts a fiber once the device has more to do, and lets it end. */
export const interruptAtSubmit = (world: World, fiber: Parameters<World["interrupt"]>[0]) => {
  const pending = () => world.get(world.sim.pendingFences).length
  const before = pending()
  advanceUntil(world, () => !world.fibers.has(fiber) || pending() > before)
  if (world.fibers.has(fiber)) world.interrupt(fiber)
  advanceUntil(world, () => !world.fibers.has(fiber))
}

const checkPlacement = (world: World, live: DeviceSim.Live) => {
  const { bufferImageGranularity: page, nonCoherentAtomSize: atom } = world.profile.limits
  const ranges = [...world.live.map((entry) => ({ ...entry.place, entry })), ...world.claims]
  for (const range of ranges) {
    assert.ok(occupies(live, range.entry.name, range), `${range.entry.name} no longer has its range`)
  }
  for (const { handle, memoryTypeIndex, size } of live.memory) {
    const flags = world.profile.memoryTypes[memoryTypeIndex].propertyFlags
    const needsFlush =
      (flags & (MemoryProperty.HostVisible | MemoryProperty.HostCoherent)) === MemoryProperty.HostVisible
    const here = ranges.filter(({ memory }) => memory === handle).sort((a, b) => a.offset - b.offset)
    here.forEach(({ entry, offset, ...place }, index) => {
      const { allocation, name } = entry
      assert.equal(place.memoryTypeIndex, memoryTypeIndex, `${name} has the wrong type`)
      assert.equal(offset % entry.alignment, 0, `${name} is misaligned`)
      assert.ok(offset + allocation.size <= size, `${name} runs past its memory`)
      const below = here[index - 1]
      if (below === undefined || (below.entry === entry && below.offset === offset)) return
      const last = below.offset + below.entry.allocation.size - 1
      const apart = (unit: number) => Math.floor(last / unit) < Math.floor(offset / unit)
      const mixed = (allocation.kind === "optimal-image") !== (below.entry.allocation.kind === "optimal-image")
      assert.ok(apart(1), `${name} overlaps ${below.entry.name}`)
      assert.ok(!needsFlush || apart(atom), `${name} shares an atom with ${below.entry.name}`)
      assert.ok(!mixed || apart(page), `${name} shares a page with ${below.entry.name}`)
    })
  }
}

const checkResources = (world: World, live: DeviceSim.Live) => {
  for (const { allocation, buffers, image, name, place, views } of world.live) {
    const { mapped } = live.memory.find(({ handle }) => handle === place.memory)!
    assert.ok(mapped || (allocation.view === undefined && views.length === 0), `a view of ${name} has no map`)
    for (const resource of [...buffers.map(({ resource }) => resource), ...(image ? [image] : [])]) {
      const { binding } = [...live.buffers, ...live.images].find(({ handle }) => handle === resource.handle) ?? {}
      const bound = binding?.memory === place.memory && binding.offset === place.offset + resource.offset
      assert.ok(bound, `a resource of ${name} is not bound to it`)
    }
    if (image) assert.equal(image.layout, live.images.find(({ handle }) => handle === image.handle)!.layout, name)
  }
}

const checkBooks = (world: World, live: DeviceSim.Live) => {
  const totals = world.get(Statistics.totals)
  const theirs = world.neighbour ? world.get(Effect.provide(Block.list, world.neighbour)) : []
  const ours = live.memory.filter(({ handle }) => theirs.every(({ memory }) => memory !== handle))
  const occupants = ours.flatMap(({ allocations }) => allocations)
  assert.equal(totals.reservedBytes, sum(ours.map(({ size }) => size)), "reserved bytes")
  assert.equal(totals.blockCount, ours.length, "block count")
  assert.equal(totals.allocationCount, occupants.length, "allocation count")
  assert.equal(totals.usedBytes, sum(occupants.map(({ size }) => size)), "used bytes")
  assert.equal(totals.frame, world.frame, "frame")
  assert.equal(totals.waitingRequests, [...world.fibers.values()].filter((label) => label === "wait").length, "waiters")
  for (const heap of world.get(Heap.status)) {
    const own = live.memory.filter((it) => world.profile.memoryTypes[it.memoryTypeIndex].heapIndex === heap.heapIndex)
    assert.equal(heap.reservedBytes, sum(own.map(({ size }) => size)), `heap ${heap.heapIndex}`)
    assert.ok(heap.reservedBytes <= (world.settings.allocator.heapLimits?.[heap.heapIndex] ?? heap.size), "heap limit")
  }
  const blocks = world.get(Block.list)
  for (const { pool } of world.pools) {
    const own = blocks.filter((block) => block.pool === pool)
    assert.ok(own.length >= pool.minBlocks && own.length <= pool.maxBlocks, "a pool's block count")
  }
  for (const { allocation, name, place, pool } of world.live) {
    assert.ok(world.lent?.has(allocation) ?? true, `the wrapper does not have ${name} in its books`)
    assert.ok(blocks.find(({ memory }) => memory === place.memory)!.pool === pool, `${name} is in the wrong pool`)
  }
  const staged = sum(occupants.filter(({ name }) => name === stagingName).map(({ size }) => size))
  assert.ok(staged <= world.settings.allocator.stagingBytes!, "staging is over its bound")

  if (totals.pendingReleases > 0) return world.note("release pending")
  if (world.pass !== undefined || world.get(world.sim.pendingFences).length > 0) return
  const names = occupants.flatMap(({ name }) => (name === stagingName ? [] : [name]))
  assert.deepEqual(names.sort(), world.live.map(({ name }) => name).sort(), "what is allocated")
  world.note("books exact")
}

export const checkSilence = (world: World) => {
  const complaints = [...world.get(world.sim.violations), ...world.get(world.sim.hazards)]
  assert.deepEqual(
    complaints.map(({ message }) => message),
    []
  )
}

/** Every invariant. No background fiber may have a step left to take. */
export const checkAtRest = (world: World) => {
  observe(world)
  world.claims = world.claims.filter((claim) => claim.holds())
  const { debug } = world.settings.allocator
  if (typeof debug === "object" && debug.margin! > 0) world.attempt("checkMargins", Debug.checkMargins)
  const live = world.get(world.sim.live)
  checkSilence(world)
  checkPlacement(world, live)
  checkResources(world, live)
  checkBooks(world, live)
  assert.ok(
    world.losses === 0 ||
      world.evictors + world.evictingTransfers + (world.roomWasShort ? world.evictingWaiters : 0) > 0,
    "something was evicted for no request that succeeded"
  )
  world.losses = world.evictors = 0
  world.roomWasShort = world.shortHeaps.size > 0
  for (const { name, untold = 0 } of world.live)
    assert.equal(untold, 0, `moves of ${name} that its owner did not hear of`)
  return live
}
