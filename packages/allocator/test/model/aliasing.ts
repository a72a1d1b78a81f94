/** Images and buffers that share an allocation, each written whole, so that the last writer has the bytes. */
import { type Resource, Transfer } from "heapwright/allocator"
import assert from "node:assert/strict"
import { anyOptions } from "./allocating.js"
import { anyBuffer, anyImage, bindTogether } from "./resources.js"
import { texelBytes, transfer } from "./transfers.js"
import type { Alias, Weighted, World } from "./World.js"

const overlap = (a: Resource.Resource, b: Resource.Resource) =>
  a !== b && a.offset < b.offset + b.requirements.size && b.offset < a.offset + a.requirements.size

const makeAliases = (world: World) => {
  const { dice } = world
  const [scope, name] = [world.anyScope(), world.newName()]
  const descriptions = [
    { ...anyImage(world, name), tiling: "optimal" as const },
    { ...anyBuffer(world), size: dice.between(1, 40_000) },
    ...Array.from({ length: dice.below(3) }, () => anyImage(world))
  ]
  const made = bindTogether(world, descriptions, { ...anyOptions(world), movable: undefined }, () => scope)
  if (made !== undefined) made.entry.aliases = made.bound.map(({ resource }) => ({ resource, contents: undefined }))
}

const useAliases = (world: World) => {
  const { dice } = world
  const entry = dice.pick(world.live.filter(({ aliases = [], inTransfer }) => aliases.length > 0 && !inTransfer))
  if (entry === undefined) return
  const aliases = entry.aliases!
  const known = dice.pick(aliases.filter(({ contents }) => contents))
  if (known !== undefined && dice.chance(0.5)) {
    const { contents, resource } = known
    const effect = Transfer.download(resource, { staged: dice.chance(0.5) })
    return void transfer(world, "download alias", [{ entry, resource }], effect, (bytes) =>
      world.sameBytes(bytes, contents!, entry.name)
    )
  }
  const uploads = Array.from({ length: dice.between(1, 4) }, () => {
    const alias = dice.pick(aliases)
    const target = alias.resource
    const data = dice.bytes(target._tag === "Image" ? texelBytes(target) : target.info.size)
    return { alias, target, data, staged: dice.chance(0.5) }
  })
  const spoiledBy = ({ resource }: Alias) => aliases.filter((other) => overlap(other.resource, resource))
  for (const { alias, staged, target } of uploads) {
    world.history.push(
      `  ${target._tag === "Image" ? target.info.tiling : "buffer"} ${target.offset}+${target.requirements.size}${staged ? " staged" : ""}`
    )
    for (const each of [alias, ...spoiledBy(alias)]) each.contents = undefined
  }
  const effect = Transfer.uploadAll(uploads.map(({ alias, ...upload }) => upload as Transfer.Upload))
  const targets = uploads.map(({ target }) => ({ entry, resource: target }))
  transfer(world, "upload aliases", targets, effect, () => {
    const spoiled = new Set<Alias>()
    for (const { alias, data } of uploads) {
      for (const other of spoiledBy(alias)) spoiled.add(other)
      spoiled.delete(alias)
      alias.contents = data
    }
    for (const alias of spoiled) {
      alias.contents = undefined
      if (alias.resource._tag !== "Image") continue
      assert.equal(alias.resource.layout, "undefined", `an overwritten image of ${entry.name}`)
      world.note("alias spoiled")
    }
  })
}

export const aliasing: Weighted = [
  [2, makeAliases],
  [6, useAliases]
]
