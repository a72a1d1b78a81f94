import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import * as Errors from "../src/Errors.js"
import { errors } from "./samples.js"

const decode = Schema.decodeUnknownSync(Errors.HeapwrightError)

const facts: Record<(typeof errors)[number]["_tag"], ReadonlyArray<string>> = {
  InvalidRequest: ["size", "-1", "positive"],
  InvalidProfile: ["memoryTypes.length", "33"],
  InvalidHandle: ["allocation", "that this allocator made"],
  FeatureNotPresent: ["type 3", "DEVICE_LOCAL", "lacks HOST_VISIBLE"],
  FormatNotSupported: ["BC7_SRGB_BLOCK", "no linear tiling"],
  OutOfDeviceMemory: ["5 GiB", "5368709120", "6 GiB used", "7 GiB reserved", "of 8 GiB", "1.5 MiB free in one piece"],
  OutOfHostMemory: ["vkAllocateMemory"],
  MemoryMapFailed: ["16 MiB", "type 2"],
  TooManyObjects: ["4095", "4096"],
  DeviceLost: ["vkQueueSubmit"],
  DriverError: ["vkMapMemory", "VK_ERROR_UNKNOWN"],
  NotHostVisible: ['"mesh"', "type 1", "DEVICE_LOCAL"],
  AllocationLost: ['"tile"', "17", "23"],
  ViewClosed: ['"staging"'],
  MemoryOverrun: ['"indices"', "100", "103", "main.ts:7"],
  InvalidTrace: ["Line 12", "not JSON"],
  InvalidReport: ["Line 40", "ends early"]
}

describe("Errors", () => {
  it("has a sample here of every error", () => {
    const classes = Object.keys(Errors).filter((name) => name !== "HeapwrightError")
    expect(errors.map(({ _tag }) => _tag).sort()).toEqual(classes.sort())
  })

  it.each(errors)("carries $_tag through JSON and back, as an instance of its class", (sample) => {
    const error = decode(JSON.parse(JSON.stringify(sample)))
    expect(error).toBeInstanceOf(Errors[sample._tag])
    expect(error).toBeInstanceOf(Error)
    expect(Schema.encodeSync(Errors.HeapwrightError)(error)).toStrictEqual(sample)
  })

  it.each(errors)("states the facts of $_tag in its message", (sample) => {
    for (const fact of facts[sample._tag]) expect(decode(sample).message).toContain(fact)
  })

  it.effect("fails an effect when yielded, and is caught by its tag", () =>
    Effect.gen(function* () {
      const lose = Effect.gen(function* () {
        return yield* new Errors.DeviceLost({ call: "vkMapMemory" })
      })
      expect(yield* Effect.catchTag(lose, "DeviceLost", ({ call }) => Effect.succeed(call))).toBe("vkMapMemory")
    })
  )

  it("keeps a name from steering the terminal", () => {
    const { message } = new Errors.ViewClosed({ allocationName: "a\n\u001b[2J\u009b\u202e" })
    expect(message).toContain(String.raw`"a\n\u001b[2J\u009b\u202e"`)
  })

  it("carries the name, the origin and the limit of an OutOfDeviceMemory, and shows the limit exactly", () => {
    const limit = { name: "maxMemoryAllocationSize", bytes: 4_292_870_144 }
    const fields = { call: "allocate", requestedBytes: 2 ** 32, allocationName: "a\nb", origin: "main.ts:7", limit }
    const error = decode(JSON.parse(JSON.stringify(new Errors.OutOfDeviceMemory({ ...fields, attempts: [] }))))
    expect(error).toMatchObject(fields)
    expect(error.message.split("\n")).toEqual([
      expect.stringContaining(String.raw`named "a\nb", asked for at main.ts:7`),
      expect.stringMatching(/maxMemoryAllocationSize is 3\.9+ GiB \(4292870144 bytes\)/)
    ])
  })

  it("refuses an unknown tag and a missing field", () => {
    expect(() => decode({ _tag: "Unheard" })).toThrow('actual "Unheard"')
    expect(() => decode({ _tag: "DeviceLost" })).toThrow(/call[^]*is missing/)
  })
})
