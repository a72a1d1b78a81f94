/** Operations on buffers and images: making, aliasing, uploading and downloading. */
import { Scope, Stream } from "effect"
import { Resource, Transfer } from "heapwright/allocator"
import { BufferUsage, FormatFeature, ImageUsage } from "heapwright/core"
import { anyOptions, anySize, ask, enter, retire, seed } from "./allocating.js"
import { deviceErrors, type Entry, mapErrors, noRoom, type Program, type Weighted, type World } from "./World.js"

const anyBuffer = (world: World, name?: string) => ({
  size: anySize(world),
  usage:
    BufferUsage.TransferSrc | BufferUsage.TransferDst | world.dice.pick([0, BufferUsage.Vertex, BufferUsage.Storage]),
  name
})

/** Each format's bytes and width for one block. */
const formats = { R8G8B8A8_UNORM: [4, 1], R8G8B8_UNORM: [3, 1], BC1_RGB_UNORM_BLOCK: [8, 4] }

const anyShape = ({ dice }: World, name?: string): Resource.ImageDescription => ({
  width: dice.between(4, 120),
  height: dice.between(1, 90),
  usage: ImageUsage.TransferSrc | ImageUsage.TransferDst | ImageUsage.Sampled,
  name,
  ...(dice.chance(0.3)
    ? { format: "R8G8B8A8_UNORM", tiling: "linear" }
    : {
        format: dice.pick(["R8G8B8A8_UNORM", "R8G8B8_UNORM", "BC1_RGB_UNORM_BLOCK"]),
        mipLevels: dice.between(1, 3),
        arrayLayers: dice.between(1, 2)
      })
})

/** One that this GPU cannot sample becomes one that every GPU can. */
const anyImage = (world: World, name?: string): Resource.ImageDescription => {
  const image = anyShape(world, name)
  const { formats } = world.profile
  const features = formats?.[image.format]?.[image.tiling === "linear" ? 0 : 1] ?? 0
  const needed = FormatFeature.SampledImage | FormatFeature.TransferSrc | FormatFeature.TransferDst
  return formats === undefined || (features & needed) === needed
    ? image
    : { ...image, format: "R8G8B8A8_UNORM", tiling: "optimal" }
}

const texelBytes = ({ info }: Resource.Image) => {
  const [bytes, side] = formats[info.format as keyof typeof formats]
  const blocks = (length: number, level: number) => Math.ceil(Math.max(length >> level, 1) / side)
  const levels = Array.from({ length: info.mipLevels }, (_, it) => blocks(info.width, it) * blocks(info.height, it))
  return levels.reduce((all, count) => all + count) * bytes * info.arrayLayers
}

const create = (world: World) => {
  const [options, scope, name] = [anyOptions(world), world.anyScope(), world.newName()]
  const memory = options as Resource.MemoryOptions
  const isImage = world.dice.chance(0.45)
  const effect: Program<Resource.Resource> = isImage
    ? Scope.extend(Resource.createImage(anyImage(world, name), memory), scope)
    : Scope.extend(Resource.createBuffer(anyBuffer(world, name), memory), scope)
  const { value } = ask(world, isImage ? "createImage" : "createBuffer", [options], effect, ["FeatureNotPresent"])
  if (value === undefined) return
  const alignment = Math.max(options.alignment ?? 1, value.requirements.alignment)
  const entry = enter(world, value.allocation, { ...options, alignment }, scope)
  entry.owner = value
  if (value._tag === "Image") {
    entry.image = value
    if (world.dice.chance(0.8)) uploadImage(world, entry)
  } else {
    entry.buffers.push({ resource: value, scope })
    seed(world, entry)
  }
}

/** Several resources on one allocation. The buffers share its bytes, and an image among them is never used. */
const alias = (world: World) => {
  const { dice } = world
  const [options, name] = [anyOptions(world), world.newName()]
  const descriptions = [
    anyBuffer(world, name),
    anyBuffer(world),
    ...(dice.chance(0.3) ? [{ ...anyImage(world), tiling: "optimal" as const }] : [])
  ]
  const parts = descriptions.map((description) => {
    const scope = world.anyScope()
    const effect = Scope.extend(Resource.createUnbound(description), scope)
    return { scope, resource: world.attempt("createUnbound", effect, [], deviceErrors).value! }
  })
  if (parts.some(({ resource }) => resource === undefined)) return
  const scope = world.anyScope()
  const resources = parts.map(({ resource }) => resource)
  const effect = Scope.extend(Resource.allocateFor(resources, options as Resource.MemoryOptions), scope)
  const { value } = ask(world, "allocateFor", [options], effect, ["FeatureNotPresent"])
  if (value === undefined) return
  const entry = enter(world, value, options, scope)
  for (const { resource, scope } of parts) {
    const { alignment, size } = resource.requirements
    const offset = dice.between(0, Math.floor((value.size - size) / alignment)) * alignment
    const bound = world.attempt("bind", Resource.bind(resource, value, offset), [], deviceErrors).value
    if (bound?._tag === "Buffer") entry.buffers.push({ resource: bound, scope })
  }
  seed(world, entry)
}

const freeResource = (world: World) => {
  const entry = world.dice.pick(world.live.filter(({ buffers, owner }) => owner || buffers.length > 0))
  if (entry === undefined) return
  world.attempt("Resource.free", Resource.free(entry.owner ?? entry.buffers.pop()!.resource))
  if (entry.owner) retire(world, entry)
}

/** Starts a transfer. `done` gets its result if the allocation is still there. */
const transfer = <A>(
  world: World,
  label: string,
  targets: ReadonlyArray<readonly [Entry, Resource.Resource]>,
  effect: Program<A>,
  done: (value: A) => void
) => {
  const allowed = () => [
    ...noRoom,
    ...(world.deviceLost ? ["DeviceLost"] : []),
    ...(targets.some(([entry]) => entry.losable) ? ["AllocationLost"] : []),
    ...(targets.some(
      ([{ buffers, image, state }, target]) =>
        state === "freed" || (target !== image && !buffers.some(({ resource }) => resource === target))
    )
      ? ["InvalidHandle"]
      : [])
  ]
  for (const [entry] of targets) entry.inTransfer = true
  world.history.push(`  ${targets.map(([{ name }]) => name).join()}`)
  const evicts = Number(targets.some(([entry]) => entry.evicts))
  world.evictingTransfers += evicts
  world.start(label, effect, allowed, mapErrors, ({ tag, value }) => {
    world.evictingTransfers -= evicts
    world.evictors += evicts
    if (tag === "ok") done(value as A)
    for (const [entry] of targets) {
      entry.inTransfer = false
      if (tag !== "ok" && label.startsWith("upload")) entry.bytes = undefined
    }
  })
}

const uploadImage = (world: World, entry: Entry) => {
  const { dice } = world
  const image = entry.image!
  const data = dice.bytes(texelBytes(image))
  const options = { staged: dice.chance(0.3), layout: dice.maybe(0.2, dice.pick(["general", "shader-read-only"])) }
  transfer(world, "upload image", [[entry, image]], Transfer.upload(image, data, options), () => (entry.bytes = data))
}

export const downloadImage = (world: World, entry: Entry) => {
  const effect = Transfer.download(entry.image!, { staged: world.dice.chance(0.3) })
  transfer(world, "download image", [[entry, entry.image!]], effect, (data) =>
    world.sameBytes(data, entry.bytes!, entry.name)
  )
}

const transferImage = (world: World) => {
  const entry = world.dice.pick(world.live.filter(({ image, inTransfer }) => image && !inTransfer))
  if (entry === undefined) return
  if (entry.bytes === undefined || world.dice.chance(0.3)) uploadImage(world, entry)
  else downloadImage(world, entry)
}

const anyPiece = (world: World) => {
  const { dice } = world
  const entry = dice.pick(world.settled.filter(({ buffers }) => buffers.length > 0))
  if (entry === undefined) return undefined
  const target = dice.pick(entry.buffers).resource
  const { length, offset } = dice.part(target.info.size)
  const [start, staged] = [target.offset + offset, dice.chance(0.5)]
  world.history.push(`  ${entry.name} ${start}+${length}${staged ? " staged" : ""}`)
  return { entry, target, offset, staged, start, data: dice.bytes(length) }
}

const transferBuffer = (world: World) => {
  const piece = anyPiece(world)
  if (piece === undefined) return
  const { data, entry, offset, staged, start, target } = piece
  const targets = [[entry, target] as const]
  const written = () => entry.bytes!.set(data, start)
  const how = world.dice.below(5)
  if (how < 2) return transfer(world, "upload", targets, Transfer.upload(target, data, { offset, staged }), written)
  if (how === 2) {
    const cut = world.dice.below(data.length)
    const bytes = Stream.make(data.subarray(0, cut), data.subarray(cut))
    return transfer(world, "uploadBytes", targets, Transfer.uploadBytes(target, bytes, { offset, staged }), written)
  }
  transfer(world, "download", targets, Transfer.download(target, { offset, size: data.length, staged }), (bytes) =>
    world.sameBytes(bytes, entry.bytes!.subarray(start, start + data.length), entry.name)
  )
}

/** Pieces may overlap, and the later one wins. */
const uploadBatch = (world: World) => {
  const pieces = Array.from({ length: world.dice.between(2, 5) }, () => anyPiece(world)).filter(
    (it) => it !== undefined
  )
  const uploads = pieces.map(({ data, offset, staged, target }) => ({ data, offset, staged, target }))
  const effect = Transfer.uploadAll(world.dice.chance(0.5) ? uploads : Stream.rechunk(Stream.fromIterable(uploads), 2))
  const targets = pieces.map(({ entry, target }) => [entry, target] as const)
  transfer(world, "uploadAll", targets, effect, () => {
    for (const { data, entry, start } of pieces) entry.bytes!.set(data, start)
  })
}

export const resources: Weighted = [
  [13, create],
  [2, alias],
  [2, freeResource],
  [4, transferImage],
  [8, transferBuffer],
  [2, uploadBatch]
]
