import * as ArrayFormatter from "@effect/schema/ArrayFormatter"
import * as Schema from "@effect/schema/Schema"
import { describe, expect, it } from "@effect/vitest"
import * as Either from "effect/Either"
import { isSchema } from "effect/Schema"
import * as Core from "heapwright/core"
import * as Legacy from "heapwright/core/legacy-schema"
import { devices, withTypes } from "./devices.js"
import { dump, errors } from "./samples.js"

const device = devices["rtx-4090-rebar"]!
const Job = Schema.Struct({
  id: Schema.NumberFromString,
  device: Legacy.DeviceProfile,
  requests: Schema.Array(Legacy.MemoryRequest)
})
const issues = (input: unknown) =>
  ArrayFormatter.formatErrorSync(
    Either.getOrThrow(Either.flip(Schema.decodeUnknownEither(Job, { errors: "all" })(input)))
  )

describe("legacy-schema", () => {
  it("has every schema that core exports, and nothing else", () => {
    const names = Object.entries(Core).flatMap(([outer, value]) => {
      if (isSchema(value)) return [outer]
      const inner = Object.entries(value).flatMap(([name, member]) => (isSchema(member) ? [name] : []))
      return outer === "Trace" ? inner.map((name) => `Trace${name}`) : inner
    })
    expect(Object.keys(Legacy).sort()).toEqual(names.sort())
    expect(Object.values(Legacy).every(Schema.isSchema)).toBe(true)
  })

  it.each<readonly [keyof typeof Legacy, unknown]>([
    ["DeviceProfile", device],
    ["MemoryHeap", device.memoryHeaps[0]],
    ["MemoryType", device.memoryTypes[0]],
    ["MemoryRequest", { size: 2 ** 33, usage: "auto", hostAccess: "random" }],
    ["Selection", { usage: "gpu-only" }],
    ["Dump", dump],
    ["TraceHeader", { heapwrightTrace: 1, name: "level one" }],
    ["TraceOperation", { op: "allocate", id: 1, size: 256, usage: "gpu-only" }],
    ["TraceOperation", { op: "frame" }],
    ...errors.flatMap((error) => [[error._tag, error] as const, ["HeapwrightError", error] as const])
  ])("carries %s through an @effect/schema Struct and back", (name, value) => {
    const Box = Schema.Struct({ value: Legacy[name] as Schema.Schema<unknown> })
    const decoded = Schema.decodeUnknownSync(Box)({ value })
    expect(decoded).toMatchObject({ value })
    expect(Schema.encodeSync(Box)(decoded)).toEqual({ value })
    expect(Schema.decodeUnknownEither(Box)({ value: 1 })._tag).toBe("Left")
  })

  it("completes a profile beside the app's own transformations", () => {
    const job = Schema.decodeSync(Job)({ id: "7", device: withTypes([7]), requests: [{ size: 1 }] })
    expect(job).toMatchObject({ id: 7, device: { limits: { nonCoherentAtomSize: 256 } }, requests: [{ size: 1 }] })
  })

  it("decodes an error to core's own class, and tells it from its JSON", () => {
    const plain = { _tag: "DeviceLost", call: "vkMapMemory" } as const
    const error = Schema.decodeSync(Legacy.HeapwrightError)(plain)
    expect(error).toBeInstanceOf(Core.DeviceLost)
    expect([error, plain].map((value) => Schema.is(Legacy.DeviceLost)(value))).toEqual([true, false])
    expect(Schema.decodeSync(Schema.Union(Legacy.ViewClosed, Legacy.DeviceLost))(plain)).toBeInstanceOf(Core.DeviceLost)
  })

  it("reports each issue with its whole path", () => {
    expect(issues({ id: "1", device: { ...device, memoryHeaps: [{ size: "8" }] }, requests: [{}] })).toMatchObject([
      { path: ["device", "memoryHeaps", 0, "size"] },
      { path: ["device", "memoryHeaps", 0, "flags"], message: "is missing" },
      { path: ["requests", 0, "size"], message: "is missing" }
    ])
  })

  it("keeps core's rules and their messages", () => {
    expect(issues({ id: "1", device: withTypes([]), requests: [{ size: 8, alignment: 3 }] })).toMatchObject([
      { path: ["device"], message: expect.stringContaining("memoryTypes.length (0)") },
      { path: ["requests", 0], message: expect.stringContaining("Invalid alignment (3)") }
    ])
    expect(() => Schema.encodeSync(Legacy.MemoryRequest)({ size: 0 })).toThrow("Invalid size (0)")
  })

  it("follows the caller's parse options", () => {
    const request = { size: 1, colour: "red" }
    expect(Schema.decodeUnknownSync(Legacy.MemoryRequest)(request)).toEqual({ size: 1 })
    expect(() => Schema.decodeUnknownSync(Legacy.MemoryRequest, { onExcessProperty: "error" })(request)).toThrow(
      "colour"
    )
  })
})
