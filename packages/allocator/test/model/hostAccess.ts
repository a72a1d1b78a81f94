/** Operations on mapped memory: views of each access, persistent ones, and one-step reads and writes. */
import { Effect, Scope } from "effect"
import { Mapping, type View } from "heapwright/allocator"
import { checkBytes } from "./invariants.js"
import { type Entry, mapErrors, type Program, type Weighted, type World } from "./World.js"

const anyMappable = (world: World, also: (entry: Entry) => boolean = () => true) =>
  world.dice.pick(
    world.settled.filter((entry) => entry.allocation.mappable && !entry.image && !world.isInUse(entry) && also(entry))
  )

/** Tries again after a fault, as an owner must: a failed flush leaves bytes that only a later one can settle. */
export const persist = <A>(world: World, label: string, effect: Program<A>) => {
  if (world.settings.faults !== "none" && world.dice.chance(0.1)) {
    world.setFault(["flushRanges", "invalidateRanges", "mapMemory"])
  }
  const first = world.patiently(label, effect, mapErrors)
  world.clearFaults()
  if (first.tag !== "ok") world.setAddressSpace(undefined)
  return (first.tag === "ok" ? first : world.patiently(label, effect)).value as A
}

const open = (world: World) => {
  const entry = world.dice.pick(
    world.entries.filter(({ aliases, image, inTransfer }) => !aliases && !image && !inTransfer)
  )
  if (entry === undefined) return
  const { allocation, state } = entry
  const access = world.dice.pick(["read", "write", "read-write", "manual"])
  const scope = world.anyScope()
  const effect = Scope.extend(Mapping.map(allocation, { access }), scope)
  if (state !== "live") return world.mustFail("map", effect, state === "lost" ? "AllocationLost" : "InvalidHandle")
  if (!allocation.mappable) return world.mustFail("map", effect, "NotHostVisible")
  const { value } = world.attempt("map", effect, [], mapErrors)
  if (value === undefined) return
  world.history.push(`  ${entry.name} ${access}`)
  entry.views.push({ view: value as View.View, scope, dirty: false })
  entry.lastUse = world.frame
}

const useView = (world: World) => {
  const { dice } = world
  const entry = anyMappable(world, ({ views }) => views.length > 0)
  if (entry === undefined) return
  const { allocation, bytes, name } = entry
  const open = dice.pick(entry.views)
  const { view } = open
  const { length, offset } = dice.part(allocation.size)
  const range = { allocation, offset, size: length }
  const manual = view.access === "manual"
  const zeroCopy = dice.chance(0.15)
  world.history.push(`  ${name} ${offset}+${length}${zeroCopy ? " in place" : ""}`)
  if (manual) persist(world, "invalidate", Mapping.invalidate(range))
  if (view.access === "read" || (view.access !== "write" && dice.chance(0.5))) {
    const read = zeroCopy ? view.unsafeBytes(offset, length) : view.read(offset, length)
    return world.sameBytes(persist(world, `read ${view.access}`, read), bytes!.subarray(offset, offset + length), name)
  }
  const data = dice.bytes(length)
  const inPlace = Effect.map(view.unsafeBytes(offset, length), (window) => window.set(data))
  persist(world, `write ${view.access}`, zeroCopy ? inPlace : view.write(world.asData(data), offset))
  bytes!.set(data, offset)
  if (manual) persist(world, "flush", Mapping.flush(range))
  else open.dirty = true
}

const useOnce = (world: World) => {
  const { dice } = world
  const entry = anyMappable(world)
  if (entry === undefined) return
  const { allocation, bytes, name } = entry
  const view = dice.chance(0.8) ? allocation.view : undefined
  const how = view ? "persistent" : "once"
  const { length, offset } = dice.part(allocation.size)
  world.history.push(`  ${name} ${offset}+${length}`)
  if (!view) entry.lastUse = world.frame
  if (dice.chance(0.5)) {
    const read = view ? view.read(offset, length) : Mapping.read(allocation, offset, length)
    return world.sameBytes(persist(world, `read ${how}`, read), bytes!.subarray(offset, offset + length), name)
  }
  const data = dice.bytes(length)
  persist(
    world,
    `write ${how}`,
    view ? view.write(data, offset) : Mapping.write(allocation, world.asData(data), offset)
  )
  bytes!.set(data, offset)
  checkBytes(world, entry)
}

const controlMany = (world: World) => {
  const entries = [anyMappable(world), anyMappable(world), anyMappable(world)].filter((entry) => entry !== undefined)
  const control = world.dice.pick(["flush", "invalidate"])
  persist(world, control, Mapping[control](entries.map(({ allocation }) => allocation)))
  for (const entry of entries) {
    for (const view of entry.views) view.dirty = false
    entry.lastUse = world.frame
    checkBytes(world, entry)
  }
}

const useClosedView = (world: World) => {
  const view = world.dice.pick(world.closedViews)
  if (view !== undefined) world.mustFail("closed view", view.unsafeBytes(0, 1), "ViewClosed")
}

export const hostAccess: Weighted = [
  [5, open],
  [8, useView],
  [6, useOnce],
  [1, controlMany],
  [1, useClosedView]
]
