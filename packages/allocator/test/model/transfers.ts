/** Operations that move bytes on the device: Heapwright's transfers, the user's own copies, and what follows a torn write. */
import { Effect, Exit, Scope, Stream } from "effect"
import { Device, Mapping, Release, type Resource, Transfer } from "heapwright/allocator"
import assert from "node:assert/strict"
import { persist } from "./hostAccess.js"
import { checkBytes, interruptAtSubmit } from "./invariants.js"
import { type Entry, copyErrors, noRoom, type Program, thrown, type Weighted, type World } from "./World.js"

/** Each format's bytes and width for one block. */
const formats = { R8G8B8A8_UNORM: [4, 1], R8G8B8_UNORM: [3, 1], BC1_RGB_UNORM_BLOCK: [8, 4] }

const levelBytes = ({ info }: Resource.Image, level: number) => {
  const [bytes, side] = formats[info.format as keyof typeof formats]
  const blocks = (length: number) => Math.ceil(Math.max(length >> level, 1) / side)
  return blocks(info.width) * blocks(info.height) * bytes
}

export const texelBytes = (image: Resource.Image) =>
  Array.from({ length: image.info.mipLevels }, (_, level) => levelBytes(image, level)).reduce((all, one) => all + one) *
  image.info.arrayLayers

/** A queue that copies only whole levels needs a lane that holds one. */
const outgrowsLane = (world: World, resource: Resource.Resource) =>
  resource._tag === "Image" &&
  world.get(Device.Device).queue!.minImageTransferGranularity[0] === 0 &&
  levelBytes(resource, 0) > world.settings.allocator.stagingBytes! / 2

interface Target {
  readonly entry: Entry
  readonly resource: Resource.Resource
  /** The bytes of the allocation that are written, if any. */
  readonly written?: readonly [start: number, end: number]
}

const tear = (entry: Entry, [start, end]: readonly [number, number]) => {
  const { bytes, torn = bytes && { bytes, start, end } } = entry
  entry.bytes = undefined
  if (torn && !entry.image) entry.torn = { ...torn, start: Math.min(torn.start, start), end: Math.max(torn.end, end) }
}

/** Starts a transfer. `done` gets its result, if it has one. */
export const transfer = <A>(
  world: World,
  label: string,
  targets: ReadonlyArray<Target>,
  effect: Program<A>,
  done: (value: A) => void
) => {
  const isGone = ({ entry: { aliases = [], buffers, image, state }, resource }: Target) =>
    state === "freed" || (resource !== image && ![...aliases, ...buffers].some((it) => it.resource === resource))
  const allowed = () => [
    ...noRoom,
    ...(world.deviceLost ? ["DeviceLost"] : []),
    ...(targets.some(({ entry }) => entry.losable) ? ["AllocationLost"] : []),
    ...(targets.some(isGone) ? ["InvalidHandle"] : []),
    ...(targets.some(({ resource }) => outgrowsLane(world, resource)) ? ["InvalidRequest"] : [])
  ]
  const follows = targets.some(({ entry }) => world.isInUse(entry))
  for (const { entry } of targets) entry.inTransfer = true
  world.history.push(`  ${targets.map(({ entry }) => entry.name).join()}`)
  const evicts = Number(targets.some(({ entry }) => entry.evicts))
  world.evictingTransfers += evicts
  return world.start(label, effect, allowed, copyErrors, ({ tag, value }) => {
    world.evictingTransfers -= evicts
    world.evictors += evicts
    if (tag === "ok") done(value as A)
    if (tag === "ok" && follows) world.note(`${label}: after the user's work`)
    for (const { entry, written } of targets) {
      entry.inTransfer = false
      if (tag !== "ok" && written) tear(entry, written)
      if (world.deviceLost) entry.bytes = undefined
    }
  })
}

export const uploadImage = (world: World, entry: Entry) => {
  const { dice } = world
  const resource = entry.image!
  const data = dice.bytes(texelBytes(resource))
  const options = { staged: dice.chance(0.3), layout: dice.maybe(0.2, dice.pick(["general", "shader-read-only"])) }
  const effect = Transfer.upload(resource, world.asData(data), options)
  transfer(world, "upload image", [{ entry, resource, written: [0, data.length] }], effect, () => (entry.bytes = data))
}

export const downloadImage = (world: World, entry: Entry) => {
  const effect = Transfer.download(entry.image!, { staged: world.dice.chance(0.3) })
  transfer(world, "download image", [{ entry, resource: entry.image! }], effect, (data) =>
    world.sameBytes(data, entry.bytes!, entry.name)
  )
}

const transferImage = (world: World) => {
  const entry = world.dice.pick(world.live.filter(({ image, inTransfer }) => image && !inTransfer))
  if (entry === undefined) return
  if (entry.bytes === undefined || world.dice.chance(0.3)) uploadImage(world, entry)
  else downloadImage(world, entry)
}

/** Some bytes of a buffer. `start` counts from the allocation's start. */
const anyPiece = (world: World, among = world.settled) => {
  const { dice } = world
  const entry = dice.pick(among.filter(({ buffers }) => buffers.length > 0))
  if (entry === undefined) return undefined
  const { resource } = dice.pick(entry.buffers)
  const { length, offset } = dice.part(resource.info.size)
  const [start, staged] = [resource.offset + offset, dice.chance(0.5)]
  world.history.push(`  ${entry.name} ${start}+${length}${staged ? " staged" : ""}`)
  return { entry, resource, offset, length, staged, start, written: [start, start + length] as const }
}

type Piece = NonNullable<ReturnType<typeof anyPiece>>

const upload = (world: World, piece: Piece) => {
  const { entry, length, offset, resource, staged, start } = piece
  const data = world.dice.bytes(length)
  const written = () => entry.bytes!.set(data, start)
  if (world.dice.chance(0.7)) {
    return transfer(
      world,
      "upload",
      [piece],
      Transfer.upload(resource, world.asData(data), { offset, staged }),
      written
    )
  }
  const cut = world.dice.below(length)
  const bytes = Stream.make(world.asData(data.subarray(0, cut)), data.subarray(cut))
  return transfer(world, "uploadBytes", [piece], Transfer.uploadBytes(resource, bytes, { offset, staged }), written)
}

const download = (world: World, { entry, length, offset, resource, staged, start }: Piece) =>
  transfer(
    world,
    "download",
    [{ entry, resource }],
    Transfer.download(resource, { offset, size: length, staged }),
    (bytes) => world.sameBytes(bytes, entry.bytes!.subarray(start, start + length), entry.name)
  )

const fill = (world: World, { entry, resource, ...piece }: Piece) => {
  const [offset, size] = [piece.offset & ~3, piece.length & ~3]
  const [word, start] = [world.dice.below(2 ** 32), resource.offset + offset]
  const effect = Transfer.fill(resource, word, { offset, size })
  return transfer(world, "fill", [{ entry, resource, written: [start, start + size] }], effect, () =>
    entry.bytes!.set(new Uint8Array(new Uint32Array(size / 4).fill(word).buffer), start)
  )
}

/** Two pieces, cut to one length, and what a copy from the first to the second does to the model. */
const pairOf = (from: Piece, to: Piece) => {
  const size = Math.min(from.length, to.length)
  return {
    options: { sourceOffset: from.offset, targetOffset: to.offset, size },
    overlaps: from.entry === to.entry && Math.abs(from.start - to.start) < size,
    apply: () => to.entry.bytes!.set(from.entry.bytes!.slice(from.start, from.start + size), to.start)
  }
}

const copy = (world: World, to: Piece) => {
  const from = anyPiece(world)!
  const { apply, options, overlaps } = pairOf(from, to)
  const effect = Transfer.copy(from.resource, to.resource, options)
  if (!overlaps) return transfer(world, "copy", [{ entry: from.entry, resource: from.resource }, to], effect, apply)
  world.mustFail("copy", effect, "InvalidRequest")
  to.entry.lastUse = world.frame
  return undefined
}

const transferPiece = (world: World, piece: Piece | undefined) =>
  piece && world.dice.pick([upload, upload, upload, download, download, fill, copy])(world, piece)

/** Pieces may overlap, and the later one wins. */
const uploadBatch = (world: World) => {
  const pieces = Array.from({ length: world.dice.between(2, 5) }, () => anyPiece(world))
    .filter((it) => it !== undefined)
    .map((piece) => ({ ...piece, data: world.dice.bytes(piece.length) }))
  const uploads = pieces.map(({ data, offset, resource, staged }) => ({
    data: world.asData(data),
    offset,
    staged,
    target: resource
  }))
  const effect = Transfer.uploadAll(world.dice.chance(0.5) ? uploads : Stream.rechunk(Stream.fromIterable(uploads), 2))
  transfer(world, "uploadAll", pieces, effect, () => {
    for (const { data, entry, start } of pieces) entry.bytes!.set(data, start)
  })
}

/** The user queues a copy and says so. A transfer on the same bytes often follows at once. */
const copyAsUser = (world: World) => {
  const { dice, sim } = world
  const unmapped = world.settled.filter(({ views }) => views.length === 0)
  const [from, to] = [anyPiece(world, unmapped), anyPiece(world, unmapped)]
  if (from === undefined || to === undefined) return
  const { apply, options, overlaps } = pairOf(from, to)
  if (overlaps) return
  const [source, target] = [from.resource.handle, to.resource.handle]
  const fence = world.get(Device.Device).submit([{ _tag: "CopyBuffer", source, target, ...options }])
  if (typeof fence === "string") return
  world.note("user's copy")
  world.userFences.set(fence, [source, target])
  apply()
  for (const { entry, resource } of [from, to]) {
    world.get(Release.afterFence(dice.pick([resource, entry.allocation]), fence))
    entry.work.push(fence)
    world.claims.push({ ...entry.place, entry, holds: () => world.get(sim.pendingFences).includes(fence) })
  }
  if (dice.chance(0.7)) transferPiece(world, dice.pick([from, to]))
}

/** The device as the allocator gets it. It may throw, and nothing is queued behind the user's work, which may be elsewhere. */
export const watch = (device: Device.Device, worldOf: () => World): Device.Device => {
  const check = (buffer: bigint) => {
    for (const [fence, buffers] of worldOf().userFences) {
      if (!buffers.includes(buffer)) continue
      assert.ok(
        !worldOf().get(worldOf().sim.pendingFences).includes(fence),
        "a transfer did not wait for the user's work"
      )
    }
  }
  return {
    ...device,
    submit: (commands) => {
      if (worldOf().submitThrows) throw thrown
      for (const command of commands) if (command._tag === "CopyBuffer") [command.source, command.target].forEach(check)
      return device.submit(commands)
    },
    submitFill: (fill) => {
      check(fill.buffer)
      return device.submitFill!(fill)
    }
  }
}

export const destroyUserFences = (world: World) => {
  const pending = world.get(world.sim.pendingFences)
  const signalled = [...world.userFences.keys()].filter((fence) => !pending.includes(fence))
  if (signalled.length > 0) world.get(Release.collect)
  for (const fence of signalled) {
    world.get(Device.Device).destroyFence(fence)
    world.userFences.delete(fence)
  }
}

/** Writes the torn range again, which no leftover of the first write may undo. */
const mend = (world: World, entry = world.dice.pick(world.live.filter(({ torn }) => torn))) => {
  const { dice } = world
  if (entry?.torn === undefined || entry.state !== "live" || entry.inTransfer) return
  const { allocation, buffers, torn } = entry
  const { bytes, end, start } = torn
  const data = dice.bytes(end - start)
  const mended = () => {
    bytes.set(data, start)
    Object.assign(entry, { bytes, torn: undefined })
  }
  world.history.push(`  ${entry.name} is mended at ${start}+${data.length}`)
  if (!allocation.mappable || world.isInUse(entry) || dice.chance(0.4)) {
    const { resource } =
      buffers.find(({ resource: { info, offset } }) => offset <= start && end <= offset + info.size) ?? {}
    if (resource === undefined) return
    const effect = Transfer.upload(resource, data, { offset: start - resource.offset, staged: dice.chance(0.2) })
    return void transfer(world, "mend by upload", [{ entry, resource }], effect, mended)
  }
  if (dice.chance(0.5)) {
    // A leftover that is still under way must not matter to the bytes beside it.
    const { length, offset } = dice.part(allocation.size)
    const beside = dice.bytes(length)
    persist(world, "write beside", Mapping.write(allocation, beside, offset))
    bytes.set(beside, offset)
  }
  if (dice.chance(0.5)) {
    persist(world, "mend once", Mapping.write(allocation, data, start))
  } else {
    const scope = world.newScope()
    const view =
      allocation.view ?? persist(world, "map", Scope.extend(Mapping.map(allocation, { access: "write" }), scope))
    const inPlace = Effect.map(view.unsafeBytes(start, data.length), (window) => window.set(data))
    persist(world, "mend by view", allocation.view || dice.chance(0.7) ? view.write(data, start) : inPlace)
    world.get(Scope.close(scope, Exit.void))
  }
  mended()
  checkBytes(world, entry)
}

const interruptAndReuse = (world: World) => {
  const piece = anyPiece(world)
  const fiber = transferPiece(world, piece && { ...piece, staged: true })
  if (fiber === undefined) return
  interruptAtSubmit(world, fiber)
  mend(world, piece!.entry)
}

export const transfers: Weighted = [
  [4, transferImage],
  [9, (world) => void transferPiece(world, anyPiece(world))],
  [2, uploadBatch],
  [4, copyAsUser],
  [3, interruptAndReuse],
  [2, (world) => mend(world)]
]
