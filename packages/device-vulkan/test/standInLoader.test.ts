/** What neither software driver can show, through a C library that stands between us and the loader. */
import { assert, describe } from "@effect/vitest"
import { Device } from "@heapwright/allocator"
import { BufferUsage, ImageCreate } from "@heapwright/core"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { readFileSync } from "node:fs"
import { DeviceVulkan } from "../src/index.js"
import { compile, compilerMissing } from "./compiler.js"
import { testUnless } from "./devices.js"
import { driverLayer, lavapipe } from "./drivers.js"
import * as Raw from "./rawObjects.js"

const build = async () => {
  const source = readFileSync(new URL("fixtures/standInLoader.c", import.meta.url), "utf8")
  const path = compile("libstandin.so", source, ["-shared", "-fPIC", "-pthread", "-ldl"])
  const library = (await import("koffi")).default.load(path)
  const takeNotes = library.func("const char *take_notes(void)")
  const messages: Array<DeviceVulkan.ValidationMessage> = []
  return {
    messages,
    layer: (options: DeviceVulkan.Options = {}) => driverLayer(lavapipe, messages, { loader: path, ...options }),
    notes: (): Array<string> => takeNotes().split(" ").filter(Boolean).sort(),
    failCalls: library.func("void fail_calls(const char *names, int result)"),
    reportFromAThread: library.func("void report_from_a_thread(void)")
  }
}
let built: ReturnType<typeof build> | undefined

const test = (
  name: string,
  body: (standIn: Awaited<ReturnType<typeof build>>) => Effect.Effect<unknown, unknown, Scope.Scope>
) =>
  testUnless(compilerMissing ?? lavapipe.missing, name, () =>
    Effect.gen(function* () {
      const standIn = yield* Effect.promise(() => (built ??= build()))
      standIn.notes()
      standIn.failCalls("", 0)
      standIn.messages.length = 0
      yield* body(standIn)
      assert.deepStrictEqual(standIn.messages, [])
    })
  )

describe("extensions", () => {
  test("enables priority, budget and the portability subset where they are offered, and nothing opt-in", (standIn) =>
    Effect.gen(function* () {
      const device = yield* Device.Device
      assert.deepStrictEqual(standIn.notes(), [
        "VK_EXT_memory_budget",
        "VK_EXT_memory_priority",
        "VK_KHR_portability_subset",
        "events",
        "memoryPriority",
        "multisampleArrayImage",
        "triangleFans"
      ])
      assert.notProperty(device.profile, "features")
      yield* Raw.memory(4096, { priority: 0.25, deviceAddress: true })
      yield* Raw.memory(4096)
      assert.deepStrictEqual(standIn.notes(), ["priority=0.25"])
      const [first, second] = [device.heapBudgets()!, device.heapBudgets()!]
      assert.deepStrictEqual(first, [{ budget: Number(18446744073271062528n), usage: 5_000_000_000 }])
      assert.strictEqual(second[0]!.usage, 10_000_000_000)
      assert.include(device.bufferRequirements(yield* Raw.buffer(64)), {
        prefersDedicated: true,
        requiresDedicated: false
      })
    }).pipe(Effect.scoped, Effect.provide(standIn.layer())))

  test("enables device-coherent and protected memory when asked, and says so in the profile", (standIn) =>
    Effect.map(Device.Device, ({ profile }) => {
      assert.includeMembers(standIn.notes(), [
        "VK_AMD_device_coherent_memory",
        "deviceCoherentMemory",
        "protectedMemory"
      ])
      assert.deepStrictEqual(profile.features, { deviceCoherentMemory: true, protectedMemory: true })
    }).pipe(Effect.provide(standIn.layer({ deviceCoherentMemory: true, protectedMemory: true }))))

  test("uses neither priority nor budget on an adopted device that did not name them", (standIn) =>
    Effect.gen(function* () {
      const { handles } = yield* DeviceVulkan.DeviceVulkan
      standIn.notes()
      yield* Effect.gen(function* () {
        yield* Raw.memory(4096, { priority: 1 })
        assert.isUndefined((yield* Device.Device).heapBudgets())
      }).pipe(
        Effect.scoped,
        Effect.provide(DeviceVulkan.layerFromHandles({ ...handles, features: {}, extensions: [] }))
      )
      assert.deepStrictEqual(standIn.notes(), [])
    }).pipe(Effect.provide(standIn.layer())))
})

const adopted = (change: Partial<DeviceVulkan.Handles>) =>
  Effect.flatMap(DeviceVulkan.DeviceVulkan, ({ handles }) =>
    Effect.provide(Device.Device, DeviceVulkan.layerFromHandles({ ...handles, ...change }))
  )

describe("the portability subset", () => {
  test("is given as it was enabled, and rules out a volume that is viewed as an array", (standIn) =>
    Effect.gen(function* () {
      const device = yield* Device.Device
      const offered = { imageView2DOn3DImage: false, multisampleArrayImage: true }
      assert.deepStrictEqual(device.portability, offered)
      assert.isObject(device.imageLimits(Raw.imageInfo({ dimensions: 3 })))
      assert.isUndefined(device.imageLimits(Raw.imageInfo({ dimensions: 3, flags: ImageCreate.Array2DCompatible })))
      assert.notProperty(device, "exportMemory")

      assert.deepStrictEqual((yield* adopted({})).portability, offered)
      assert.deepStrictEqual((yield* adopted({ features: {}, extensions: [] })).portability, offered)
      assert.isFalse(
        (yield* adopted({ features: { multisampleArrayImage: false } })).portability!.multisampleArrayImage
      )
      assert.include(yield* Effect.flip(adopted({ features: { imageView2DOn3DImage: true } })), {
        field: "features.imageView2DOn3DImage"
      })
    }).pipe(Effect.provide(standIn.layer())))
})

describe("queue families", () => {
  test("describes the family of its own queue, and of an adopted one", (standIn) =>
    Effect.gen(function* () {
      const device = yield* Device.Device
      const general = { queueFlags: 7, minImageTransferGranularity: [1, 1, 1] } as const
      const transfer = { queueFlags: 4, minImageTransferGranularity: [16, 32, 8] } as const
      assert.deepStrictEqual(device.profile.queueFamilies, [general, transfer])
      assert.deepStrictEqual(device.queue, { familyIndex: 0, familyCount: 2, ...general })
      assert.deepStrictEqual((yield* adopted({ queueFamilyIndex: 1 })).queue, {
        familyIndex: 1,
        familyCount: 2,
        ...transfer
      })
    }).pipe(Effect.provide(standIn.layer())))

  test("shares just the resources that ask for it", (standIn) =>
    Effect.gen(function* () {
      standIn.notes()
      for (const queueFamilies of [undefined, [1, 0], undefined, [0, 1], undefined]) {
        yield* Raw.bufferOf({ size: 64, usage: BufferUsage.Storage, flags: 0, queueFamilies })
        yield* Raw.image(Raw.imageInfo({ queueFamilies }))
        const expected = queueFamilies ? ["Buffer", "Image"].map((kind) => [kind, ...queueFamilies].join(":")) : []
        assert.deepStrictEqual(standIn.notes(), expected)
      }
    }).pipe(Effect.scoped, Effect.provide(standIn.layer())))
})

describe("failures", () => {
  test("gives each VkResult its name, and leaves nothing behind", (standIn) =>
    Effect.map(Device.Device, (device) => {
      const names = {
        1: "OutOfHostMemory",
        2: "OutOfDeviceMemory",
        5: "MemoryMapFailed",
        10: "TooManyObjects",
        13: "Unknown",
        99: "Unknown"
      }
      for (const [result, name] of Object.entries(names)) {
        standIn.failCalls("vkAllocateMemory vkQueueSubmit", -result)
        assert.strictEqual(device.allocateMemory({ size: 64, memoryTypeIndex: 0 }), name)
        assert.strictEqual(device.submit([]), name)
      }
      standIn.failCalls("", 0)
    }).pipe(Effect.provide(standIn.layer())))

  test("destroys the instance when the device cannot be created", (standIn) =>
    Effect.gen(function* () {
      standIn.failCalls("vkCreateDevice", -3)
      const error = yield* Effect.flip(Effect.provide(Effect.void, standIn.layer()))
      assert.include(error, { _tag: "DriverError", call: "vkCreateDevice", result: "VK_ERROR_INITIALIZATION_FAILED" })
      assert.deepStrictEqual(standIn.notes(), ["vkDestroyInstance"])
    }))

  test("fails the waiters of a lost device, and still closes", (standIn) =>
    Effect.gen(function* () {
      yield* Effect.gen(function* () {
        const device = yield* Device.Device
        const fences = [Raw.ok(device.submit([])), Raw.ok(device.submit([]))]
        standIn.failCalls("vkGetFenceStatus vkQueueSubmit", -4)
        const outcomes = yield* Effect.forEach(fences, (fence) => Raw.settled(device, fence), { concurrency: 2 })
        assert.deepStrictEqual(outcomes, ["DeviceLost", "DeviceLost"])
        assert.strictEqual(device.submit([]), "DeviceLost")
        device.destroyFence(fences[0]!)
        yield* Raw.idle(device)
      }).pipe(Effect.provide(standIn.layer()))
      assert.includeMembers(standIn.notes(), ["vkDestroyDevice", "vkDestroyInstance"])
    }))

  test("waits for idleness through a passing lack of memory", (standIn) =>
    Effect.gen(function* () {
      const device = yield* Device.Device
      const events: Array<string> = []
      standIn.failCalls("vkQueueSubmit", -1)
      const recover = Effect.sync(() => {
        events.push("recovered")
        standIn.failCalls("", 0)
      })
      const wait = Effect.tap(Raw.idle(device), () => events.push("idle"))
      yield* Effect.all([wait, Effect.delay(recover, "30 millis")], { concurrency: 2 })
      assert.deepStrictEqual(events, ["recovered", "idle"])
    }).pipe(Effect.provide(standIn.layer())))
})

test("takes a message from another thread while the main thread waits for that thread", (standIn) =>
  Effect.gen(function* () {
    standIn.reportFromAThread()
    while (standIn.messages.length === 0) yield* Effect.sleep("1 millis")
    assert.deepStrictEqual(standIn.messages.splice(0), [
      { severity: "warning", id: "from-a-thread", text: "A message from another thread" }
    ])
  }).pipe(Effect.provide(standIn.layer())))
