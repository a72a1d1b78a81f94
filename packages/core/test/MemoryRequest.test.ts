import { describe, expect, it } from "@effect/vitest"
import * as Schema from "effect/Schema"
import { MemoryRequest } from "heapwright/core"

const json = Schema.parseJson(MemoryRequest.MemoryRequest)
const decode = Schema.decodeUnknownSync(MemoryRequest.MemoryRequest)

describe("MemoryRequest", () => {
  it.each<MemoryRequest.MemoryRequest>([
    { size: 1 },
    { size: Number.MAX_SAFE_INTEGER, alignment: 2 ** 40, memoryTypeBits: 0xffffffff },
    { size: 8, canBecomeLost: true, neverAllocate: true, dedicated: "preferred" },
    {
      size: 4096,
      alignment: 256,
      kind: "optimal-image",
      usage: "auto-prefer-device",
      memoryTypeBits: 7,
      requiredFlags: 1,
      preferredFlags: 2,
      hostAccess: "random",
      allowTransferInstead: true,
      transferOnly: true,
      tileMemory: true,
      dedicated: true,
      withinBudget: true,
      mapped: true,
      canMakeOtherLost: true,
      movable: false,
      priority: 0.25,
      exportable: "opaque-fd",
      name: 'a\\"\n</script>'
    }
  ])("carries a request of size $size through JSON and back", (request) => {
    expect(Schema.decodeSync(json)(Schema.encodeSync(json)(request))).toEqual(request)
  })

  it.each([
    ...[0, -1, 1.5, NaN, Infinity, 2 ** 53].map((size) => ["size", size] as const),
    ...[0, -4, 3, 0.5, 2 ** 32 + 1].map((alignment) => ["alignment", alignment] as const),
    ["memoryTypeBits", 2 ** 32],
    ["requiredFlags", 0.5],
    ["preferredFlags", NaN],
    ["priority", 1.5]
  ])("refuses %s of %s, and names both", (field, value) => {
    expect(() => decode({ size: 1, [field]: value })).toThrow(`Invalid ${field} (${value})`)
  })

  it.each([
    ["usage", "gpu"],
    ["kind", "image"],
    ["hostAccess", "read"],
    ["mapped", "yes"],
    ["exportable", "win32"],
    ["size", "4"]
  ])("refuses %s of %j, and names both", (field, value) =>
    expect(() => decode({ size: 1, [field]: value })).toThrow(new RegExp(`\\["${field}"\\][^]*actual "${value}"`))
  )

  it.each([
    [{ hostAccess: "random" }, /Invalid hostAccess.*auto/],
    [{ usage: "gpu-only", transferOnly: true }, /Invalid transferOnly.*auto/],
    [{ usage: "auto", allowTransferInstead: true }, /Invalid allowTransferInstead.*hostAccess/],
    [{ dedicated: true, neverAllocate: true }, /Invalid dedicated.*neverAllocate/],
    [{ mapped: true, canBecomeLost: true }, /Invalid mapped.*canBecomeLost/]
  ])("refuses the contradiction %j", (options, message) => {
    expect(() => decode({ size: 1, ...options })).toThrow(message)
  })

  it("needs a size to allocate, and nothing to select", () => {
    const select = Schema.decodeUnknownSync(MemoryRequest.Selection)
    expect(() => decode({})).toThrow(/size[^]*is missing/)
    expect(select({})).toEqual({})
    expect(Schema.encodeSync(MemoryRequest.Selection)(select({ usage: "cpu-only" }))).toEqual({ usage: "cpu-only" })
    expect(() => select({ hostAccess: "random" })).toThrow("Invalid hostAccess")
  })
})
