/** The values of a capture, as each version of `gfxrecon-convert` writes them. A bad one is thrown as a refusal. */
import { isCount } from "../arithmetic.js"
import { badField, isNode, type Node, readNode } from "../report/jsonFields.js"
import { toAmount } from "../report/values.js"

/** The capture's number for a Vulkan object. 0 is `VK_NULL_HANDLE`. */
export type Handle = number

/** A size, an offset or an index. */
export const readCount = (node: Node, field: string): number => {
  const count = toAmount(node[field])
  return isCount(count) ? count : badField(field, node[field], "a whole number from 0 to 2^53 - 1")
}

/** A handle, as a number or in hexadecimal. */
export const readHandle = (node: Node, field: string): Handle =>
  node[field] === null || node[field] === "NULL" ? 0 : (toAmount(node[field]) ?? readCount(node, field))

/** A structure. */
export const readStructure = (node: Node, field: string): Node => readNode(field, node[field])

/** An array of structures, which is `null` when it is empty. */
export const readStructures = (node: Node, field: string): Array<Node> => {
  const list = node[field] ?? []
  return Array.isArray(list) ? list.map((entry) => readNode(field, entry)) : badField(field, list, "an array")
}

/** A `VkBool32`. */
export const isTrue = (value: unknown): boolean => value === true || value === 1

/** The first value of a field in a structure or in those chained to it. */
export const chained = (node: Node, field: string): unknown => {
  for (let link: unknown = node; isNode(link); link = link["pNext"]) if (link[field] !== undefined) return link[field]
  return undefined
}

/** Stands for every name that a table lacks. */
export const otherBit = 2 ** 31

/** The low 32 bits of flags: a number, hexadecimal text, or names joined by `|`. */
export const readBits = (value: unknown, bitOf: (name: string) => number | undefined): number =>
  (typeof value === "string" ? value.slice(0, 4096).split("|") : [value]).reduce<number>((bits, part) => {
    const bit = toAmount(part) ?? (typeof part === "string" ? (bitOf(part.trim()) ?? otherBit) : 0)
    return (bits | (bit % 2 ** 32)) >>> 0
  }, 0)
