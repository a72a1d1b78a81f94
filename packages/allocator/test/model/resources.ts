/** Operations on buffers and images: making, binding and freeing. */
import { Effect, Scope } from "effect"
import { Allocator, Resource } from "heapwright/allocator"
import { BufferUsage, FormatFeature, ImageUsage } from "heapwright/core"
import { anyOptions, anySize, ask, enter, retire, seed } from "./allocating.js"
import { uploadImage } from "./transfers.js"
import { deviceErrors, type Program, type Weighted, type World } from "./World.js"

export const anyBuffer = (world: World, name?: string) => ({
  size: anySize(world),
  usage:
    BufferUsage.TransferSrc | BufferUsage.TransferDst | world.dice.pick([0, BufferUsage.Vertex, BufferUsage.Storage]),
  name
})

const anyShape = ({ dice }: World, name?: string): Resource.ImageDescription => ({
  width: dice.between(4, dice.pick([120, 120, 120, 300])),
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
export const anyImage = (world: World, name?: string): Resource.ImageDescription => {
  const image = anyShape(world, name)
  const { formats } = world.profile
  const features = formats?.[image.format]?.[image.tiling === "linear" ? 0 : 1] ?? 0
  const needed = FormatFeature.SampledImage | FormatFeature.TransferSrc | FormatFeature.TransferDst
  return formats === undefined || (features & needed) === needed
    ? image
    : { ...image, format: "R8G8B8A8_UNORM", tiling: "optimal" }
}

const create = (world: World) => {
  const [options, name] = [anyOptions(world), world.newName()]
  const scope = world.dice.chance(0.75) ? world.anyScope() : undefined
  const memory = options as Resource.MemoryOptions
  const isImage = world.dice.chance(0.45)
  const [image, buffer] = [anyImage(world, name), anyBuffer(world, name)]
  const allocator = world.get(Allocator.Allocator)
  const effect = Effect.suspend((): Program<Resource.Resource> => {
    if (scope)
      return Scope.extend(isImage ? Resource.createImage(image, memory) : Resource.createBuffer(buffer, memory), scope)
    return isImage
      ? Resource.unsafeCreateImage(allocator, image, memory)
      : Resource.unsafeCreateBuffer(allocator, buffer, memory)
  })
  const label = `${scope ? "create" : "unsafeCreate"}${isImage ? "Image" : "Buffer"}`
  const { value } = ask(world, label, [options], effect, ["FeatureNotPresent"])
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

/** Makes resources, then memory for them all, and binds each somewhere in it. Gives those that were bound. */
export const bindTogether = (
  world: World,
  descriptions: ReadonlyArray<Resource.BufferDescription | Resource.ImageDescription>,
  options: ReturnType<typeof anyOptions>,
  scopeOf: () => Scope.CloseableScope
) => {
  const external = options.exportable ?? (world.exportablePools.has(options.pool!) ? "opaque-fd" : undefined)
  const parts = descriptions.map((description) => {
    const scope = scopeOf()
    const effect = Scope.extend(Resource.createUnbound({ ...description, external }), scope)
    return { scope, resource: world.attempt("createUnbound", effect, [], deviceErrors).value! }
  })
  if (parts.some(({ resource }) => resource === undefined)) return undefined
  const scope = scopeOf()
  const resources = parts.map(({ resource }) => resource)
  const effect = Scope.extend(Resource.allocateFor(resources, options as Resource.MemoryOptions), scope)
  const { value } = ask(world, "allocateFor", [options], effect, ["FeatureNotPresent"])
  if (value === undefined) return undefined
  const bound = parts.flatMap(({ resource, scope }) => {
    const { alignment, size } = resource.requirements
    const offset = world.dice.between(0, Math.floor((value.size - size) / alignment)) * alignment
    const result = world.attempt("bind", Resource.bind(resource, value, offset), [], deviceErrors)
    return result.value === undefined ? [] : [{ resource: result.value as Resource.Resource, scope }]
  })
  return { entry: enter(world, value, options, scope), bound }
}

/** Several resources on one allocation. The buffers share its bytes, and an image among them is never used. */
const alias = (world: World) => {
  const descriptions = [
    anyBuffer(world, world.newName()),
    anyBuffer(world),
    ...(world.dice.chance(0.3) ? [{ ...anyImage(world), tiling: "optimal" as const }] : [])
  ]
  const made = bindTogether(world, descriptions, anyOptions(world), () => world.anyScope())
  if (made === undefined) return
  for (const { resource, scope } of made.bound)
    if (resource._tag === "Buffer") made.entry.buffers.push({ resource, scope })
  seed(world, made.entry)
}

const freeResource = (world: World) => {
  const entry = world.dice.pick(world.live.filter(({ buffers, owner }) => owner || buffers.length > 0))
  if (entry === undefined) return
  const resource = entry.owner ?? entry.buffers.pop()!.resource
  const unsafe = Effect.flatMap(Allocator.Allocator, (allocator) => Resource.unsafeFree(allocator, resource))
  if (world.dice.chance(0.5)) world.attempt("Resource.free", Resource.free(resource))
  else world.attempt("Resource.unsafeFree", unsafe)
  if (entry.owner) retire(world, entry)
}

export const resources: Weighted = [
  [15, create],
  [2, alias],
  [2, freeResource]
]
