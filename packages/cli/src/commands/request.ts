/** The options that spell out a request for a memory type. */
import * as Options from "@effect/cli/Options"
import { MemoryProperty, type MemoryRequest } from "@heapwright/core"
import { hostAccesses, usages } from "@heapwright/core/internal/request"
import { quote } from "@heapwright/core/internal/show"
import { usageOfVma } from "@heapwright/core/internal/vmaNames"
import * as Either from "effect/Either"
import { listOf, notAmong, oneOf, parsed, type Reader, toggle } from "./options.js"

const mask: Reader<number> = (text) =>
  /^(\d+|0x[\da-f]+|0b[01]+)$/i.test(text) && Number(text) < 2 ** 32
    ? Either.right(Number(text))
    : Either.left(`${quote(text)} is not a 32-bit mask such as 11, 0xb or 0b1011.`)

/** `host-visible`, `HostVisible`, `HOST_VISIBLE` and `VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT` are the same flag. */
const bareFlag = (name: string): string =>
  name.toUpperCase().replace(/^VK_MEMORY_PROPERTY_|[_-]BIT|[_-](AMD|NV)$|[_-]/g, "")

const flag: Reader<number> = (text) =>
  /^\d/.test(text)
    ? mask(text)
    : Either.fromNullable(
        Object.entries(MemoryProperty.byName).find(([name]) => bareFlag(name) === bareFlag(text))?.[1],
        () => notAmong(text, Object.keys(MemoryProperty.byName))
      )

const flags: Reader<number> = (text) => Either.map(listOf(flag)(text), (bits) => bits.reduce((a, b) => (a | b) >>> 0))

const usage: Reader<MemoryRequest.Usage> = (text) => oneOf(usages)(usageOfVma(text) ?? text)

const hostAccess: Reader<MemoryRequest.HostAccess> = (text) => {
  const name = /^VMA_ALLOCATION_CREATE_HOST_ACCESS_(\w+)_BIT$/.exec(text)?.[1]
  return oneOf(hostAccesses)(name?.toLowerCase().replace("_", "-") ?? text)
}

const whenGiven = (name: string, description: string): Options.Options<true | undefined> =>
  Options.map(toggle(name, description), (given) => given || undefined)

/** Each field of a request that bears on the choice. Those that are not given are `undefined`. */
export const request = {
  usage: parsed("usage", "USAGE", `One of ${usages.join(", ")}, or VMA's name for it`, usage),
  hostAccess: parsed("host-access", "ACCESS", `Auto usages: ${hostAccesses.join(" or ")}`, hostAccess),
  allowTransferInstead: whenGiven("allow-transfer-instead", "With --host-access: unmappable memory will do"),
  transferOnly: whenGiven("transfer-only", "Auto usages: the device only copies to or from it"),
  requiredFlags: parsed("required-flags", "FLAGS", "Names such as host-visible,host-cached, or a number", flags),
  preferredFlags: parsed("preferred-flags", "FLAGS", "As --required-flags, but only preferred", flags),
  memoryTypeBits: parsed("memory-type-bits", "MASK", "The types that may be used, such as 0x1f", mask),
  tileMemory: whenGiven("tile-memory", "Also consider types on a tile-memory heap")
}
