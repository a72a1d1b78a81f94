/** Reads the detailed part of a dump. A refusal is thrown, and names the field by its path. */
import { isObject } from "@heapwright/core/internal/fields"
import { badField, isNode, type Node, readAmount, readNode } from "@heapwright/core/internal/report/jsonFields"
import { refuse } from "@heapwright/core/internal/report/refusal"
import { toAmount } from "@heapwright/core/internal/report/values"
import { show } from "@heapwright/core/internal/show"
import { lackOfMemory } from "../memory.js"
import type { Allocation, Block, Kind } from "../page/data.js"

const kinds = new Map<unknown, Kind>([
  ["BUFFER", "buffer"],
  ["IMAGE_OPTIMAL", "optimal-image"],
  ["IMAGE_LINEAR", "linear-image"],
  ["IMAGE_UNKNOWN", "image"]
])

/** What `%p` prints, on Linux and on Windows. */
const pointer = /^(0x[\da-f]+|[\dA-F]{8}|[\dA-F]{16})$/

interface Member {
  readonly key: string
  readonly path: string
  readonly value: unknown
}

const membersPerCheck = 4096

/** Early versions of VMA 2 wrote arrays where later ones write objects keyed by number. */
function* members(path: string, value: unknown): Generator<Member> {
  if (value === undefined) return
  if (!isObject(value)) return badField(path, value, "an object or an array")
  let count = 0
  for (const place of Array.isArray(value) ? value.keys() : Object.keys(value)) {
    const lack = ++count % membersPerCheck === 0 ? lackOfMemory() : undefined
    if (lack !== undefined) refuse("too-large", lack.message)
    const key = String(place)
    yield { key, path: `${path}.${/^[\w ]{1,20}$/.test(key) ? key : show(key)}`, value: value[place] }
  }
}

const text = (value: unknown): string => (typeof value === "string" || typeof value === "number" ? String(value) : "")

/** VMA 2 has one field for both a name and a pointer. */
const readAllocation = (path: string, entry: Node, offset: number): Allocation => {
  const userData = text(entry["UserData"])
  const [name, data] = pointer.test(userData) ? ["", userData] : [userData, ""]
  return [
    offset,
    readAmount(`${path}.Size`, entry["Size"]),
    kinds.get(entry["Type"]) ?? "unknown",
    toAmount(entry["Usage"]) ?? 0,
    text(entry["Name"]) || name,
    text(entry["CustomData"]) || data
  ]
}

const readBlock = ({ key, path, value }: Member, pool: string | undefined): Block => {
  const block = readNode(path, value)
  const size = readAmount(`${path}.TotalBytes`, block["TotalBytes"])
  const list = block["Suballocations"] ?? badField(`${path}.Suballocations`, undefined, "an array")
  const allocations = Array.from(members(`${path}.Suballocations`, list), ({ path, value }) => {
    const entry = readNode(path, value)
    if (entry["Type"] === "FREE") return undefined
    const allocation = readAllocation(path, entry, readAmount(`${path}.Offset`, entry["Offset"]))
    const end = allocation[0] + allocation[1]
    if (end > size) refuse("unusable", `${path} ends at byte ${end}, outside its block of ${size} bytes.`)
    return allocation
  }).filter((allocation) => allocation !== undefined)
  const mapped = (toAmount(block["MapRefCount"]) ?? 0) > 0
  return { id: key, size, pool, mapped, allocations: allocations.sort(([a], [b]) => a - b) }
}

const readDedicated = (path: string, list: unknown, pool: string | undefined): Array<Block> =>
  Array.from(members(path, list), ({ path, value }) => {
    const allocation = readAllocation(path, readNode(path, value), 0)
    return { id: undefined, size: allocation[1], pool, mapped: false, allocations: [allocation] }
  })

const readPool = ({ key, path, value }: Member, custom: boolean): Array<Block> => {
  const pool = readNode(path, value)
  const name = custom ? text(pool["Name"]) || key : undefined
  return [
    ...Array.from(members(`${path}.Blocks`, pool["Blocks"]), (block) => readBlock(block, name)),
    ...readDedicated(`${path}.DedicatedAllocations`, pool["DedicatedAllocations"], name)
  ]
}

/** The blocks of each memory type, by its index. A dedicated allocation is a block of its own. */
export const blocksByType = (dump: Node, typeCount: number): Array<Array<Block>> => {
  const byType = Array.from({ length: typeCount }, (): Array<Array<Block>> => [])
  const typeOf = ({ key, path, value }: Member): Array<Array<Block>> => {
    const stated = isNode(value) ? toAmount(value["MemoryTypeIndex"]) : undefined
    const index = stated ?? Number(/^Type (\d+)$/.exec(key)?.[1])
    return byType[index] ?? refuse("unusable", `${path} belongs to none of the dump's ${typeCount} memory types.`)
  }
  const section = (name: string): Iterable<Member> => members(name, dump[name])
  for (const type of section("DefaultPools")) typeOf(type).push(readPool(type, false))
  for (const type of section("DedicatedAllocations")) typeOf(type).push(readDedicated(type.path, type.value, undefined))
  for (const type of section("CustomPools")) {
    for (const pool of members(type.path, type.value)) typeOf(type).push(readPool(pool, true))
  }
  for (const pool of section("Pools")) typeOf(pool).push(readPool(pool, true))
  return byType.map((pools) => pools.flat())
}
