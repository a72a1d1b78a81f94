/** Reads the fields that all JSON formats share. A refusal names the field by its path. */
import type { Limits } from "../../DeviceProfile.js"
import { isObject } from "../fields.js"
import { show } from "../show.js"
import { refuse } from "./refusal.js"
import { type FlagLookup, limitNames, toAmount, toUint32 } from "./values.js"

/** A JSON object. */
export type Node = Readonly<Record<string, unknown>>

/** Whether a value is a JSON object. */
export const isNode = (value: unknown): value is Node => isObject(value) && !Array.isArray(value)

const knownSpellings = new Map<string, ReadonlyArray<string>>()

/** A field's name as Vulkan spells it, as the first Caps Viewer does, and as Android's test suite rewrites `vkjson`. */
export const spellings = (name: string): ReadonlyArray<string> => {
  const snake = (wordStart: RegExp): string => name.replace(wordStart, "_$&").toLowerCase()
  const all = knownSpellings.get(name) ?? [
    ...new Set([name, name.toLowerCase(), snake(/\B[A-Z]/g), snake(/\dD|\B[A-Z]/g)])
  ]
  knownSpellings.set(name, all)
  return all
}

/** A member, under any spelling of its name. */
export const member = (node: Node, name: string): unknown => {
  for (const key of spellings(name)) if (node[key] !== undefined) return node[key]
  return undefined
}

/** Refuses a field that is absent or is not `expected`. */
export const badField = (path: string, value: unknown, expected: string): never =>
  refuse("unusable", value === undefined ? `${path} is missing.` : `${path} (${show(value)}) must be ${expected}.`)

/** A field that must be an object. */
export const readNode = (path: string, value: unknown): Node =>
  isNode(value) ? value : badField(path, value, "an object")

/** A field that must be a size, an index or a count. */
export const readAmount = (path: string, value: unknown): number =>
  toAmount(value) ?? badField(path, value, "a whole number, 0 or more")

/** Flags as a number, as a list of names and numbers, or as one string of names. */
export const readFlags = (path: string, value: unknown, bitOf: FlagLookup): number => {
  const parts: ReadonlyArray<unknown> = Array.isArray(value)
    ? value
    : typeof value === "string" && value.length < 4096
      ? value.split(/[\s|,]+/).filter((part) => part !== "")
      : [value]
  return parts.reduce<number>((flags, part) => {
    const bits = toUint32(part) ?? (typeof part === "string" ? bitOf(part) : undefined)
    return (flags | (bits ?? badField(path, part, "a 32-bit mask or the name of a flag"))) >>> 0
  }, 0)
}

/** Refuses a list whose length is not the one that the file states for it. */
export const checkCount = (path: string, stated: unknown, length: number): void => {
  if (stated === undefined) return
  const count = readAmount(path, stated)
  if (count !== length) {
    refuse(count > length ? "truncated" : "unusable", `${path} is ${count}, but the file lists ${length}.`)
  }
}

/** The limits that `stated` has a value for. */
export const readLimits = (stated: (name: keyof Limits) => unknown): { [K in keyof Limits]?: number } =>
  Object.fromEntries(
    limitNames.flatMap((name) => {
      const value = stated(name)
      if (value === undefined || value === null || value === "") return []
      return [[name, (name === "maxMemoryAllocationCount" ? toUint32(value) : undefined) ?? readAmount(name, value)]]
    })
  )

/** A device's name. Tools that turn every numeral into a number do that to names too. */
export const readName = (value: unknown): string | undefined =>
  (typeof value === "string" && value !== "") || typeof value === "number" ? String(value) : undefined
