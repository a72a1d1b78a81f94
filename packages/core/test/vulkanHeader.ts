import { expect } from "@effect/vitest"
import { existsSync, readFileSync } from "node:fs"

const path = `${process.env.VULKAN_SDK ?? "/usr"}/include/vulkan/vulkan_core.h`

export const headerIsMissing = !existsSync(path)
export const whyHeader = "needs vulkan_core.h, from libvulkan-dev or VULKAN_SDK"

/** The members of a C enum that are written as numbers, without their common prefix. */
export const enumOf = (name: string, prefix: string): Map<string, number> => {
  const [, body] = new RegExp(`typedef enum ${name} \\{([^}]+)`).exec(readFileSync(path, "utf8"))!
  const members = body!.matchAll(new RegExp(`${prefix}(\\w+) = (0x[0-9A-F]+|\\d+)`, "g"))
  return new Map([...members].map(([, member, value]) => [member!, Number(value)]))
}

/** Holds each constant of a module against the header's bit of the same words, in any order. */
export const expectFlags = (module: object, name: string, prefix: string) => {
  const key = (words: string) => [...words.replace(/_BIT$|_/g, "").toUpperCase()].sort().join("")
  const header = new Map([...enumOf(name, prefix)].map(([member, value]) => [key(member), value]))
  for (const [flag, value] of Object.entries(module)) expect(value, flag).toBe(header.get(key(flag)))
}
