import { afterEach, assert, describe, it } from "@effect/vitest"
import { Device } from "@heapwright/allocator"
import { DeviceReport } from "@heapwright/core"
import * as Effect from "effect/Effect"
import * as Logger from "effect/Logger"
import { spawnSync } from "node:child_process"
import { format } from "node:util"
import { vi } from "vitest"
import { DeviceVulkan } from "../src/index.js"
import { deviceFunctions } from "../src/internal/functions.js"
import { loadFfi } from "../src/internal/ffi.js"
import { readSize, writeSize } from "../src/internal/inPlace.js"
import { usualNames } from "../src/internal/loader.js"
import { tagged } from "../src/internal/structs.js"
import { onEachDriver, testUnless } from "./devices.js"
import { driverLayer, drivers, lavapipe, setVariables, swiftShader, variablesFor } from "./drivers.js"
import * as Raw from "./rawObjects.js"

const bothMissing = lavapipe.missing ?? swiftShader.missing
const open = (options?: DeviceVulkan.Options) => Effect.provide(Device.Device, DeviceVulkan.layer(options))
const refusal = (options?: DeviceVulkan.Options) => Effect.flip(open(options))

describe("what is missing is a typed error that says what to do", () => {
  afterEach(() => vi.doUnmock("koffi"))

  it.effect("koffi", () =>
    Effect.gen(function* () {
      vi.doMock("koffi", () => Promise.reject(new Error("Cannot find package 'koffi'")))
      for (const error of [yield* refusal(), yield* Effect.flip(DeviceVulkan.gpus())]) {
        assert.instanceOf(error, DeviceVulkan.KoffiNotFound)
        assert.include(error.message, "npm install koffi@3")
      }
    })
  )

  it.effect("koffi 3, where another version is installed", () =>
    Effect.gen(function* () {
      vi.doMock("koffi", () => ({ default: { version: "2.9.0" } }))
      assert.match((yield* refusal()).message, /version 2\.9\.0 is installed.*npm install koffi@3/)
    })
  )

  it.effect("a loader", () =>
    Effect.gen(function* () {
      for (const loader of ["libno-such-loader.so", "libm.so.6"]) {
        const error = yield* refusal({ loader })
        assert.instanceOf(error, DeviceVulkan.LoaderNotFound)
        assert.include(error.message, "Install libvulkan1")
        assert.include(error.message, loader)
      }
    })
  )

  testUnless(lavapipe.missing, "a driver", () =>
    Effect.gen(function* () {
      yield* setVariables(variablesFor({ manifest: "/no/such/driver.json" }))
      for (const error of [
        yield* refusal(),
        yield* refusal({ validation: true }),
        yield* Effect.flip(DeviceVulkan.gpus())
      ]) {
        assert.instanceOf(error, DeviceVulkan.DriverNotFound)
        assert.match(error.message, /mesa-vulkan-drivers.*VK_ICD_FILENAMES/)
      }
    })
  )

  testUnless(lavapipe.missing, "the validation layer", () =>
    Effect.gen(function* () {
      yield* setVariables({ ...variablesFor(lavapipe), VK_LAYER_PATH: "/no/such/folder" })
      const error = yield* refusal({ validation: true })
      assert.instanceOf(error, DeviceVulkan.ValidationLayerNotFound)
      assert.include(error.message, "vulkan-validationlayers")
    })
  )

  testUnless(lavapipe.missing, "the GPU, or an opt-in feature", () =>
    Effect.gen(function* () {
      yield* setVariables(variablesFor(lavapipe))
      for (const gpu of ["Voodoo", 1]) {
        const error = yield* refusal({ gpu })
        assert.instanceOf(error, DeviceVulkan.GpuNotFound)
        assert.match(error.message, new RegExp(`${gpu}.*\\n  0: "llvmpipe`))
      }
      for (const feature of ["deviceCoherentMemory", "protectedMemory"]) {
        const error = yield* refusal({ [feature]: true })
        assert.strictEqual(error._tag, "FeatureNotPresent")
        assert.include(error.message, feature)
      }
    })
  )
})

describe("options", () => {
  it.effect.each([
    { gpu: -1 },
    { gpu: 0.5 },
    { gpu: "" },
    { validation: "yes" },
    { validation: {} },
    { protectedMemory: 1 },
    { loader: "a\0b" }
  ])("refuses %j, and names the field", (options) =>
    Effect.map(refusal(options as DeviceVulkan.Options), (error) =>
      assert.include(error, { _tag: "InvalidRequest", field: Object.keys(options)[0] })
    )
  )

  it("knows the loader's name on each platform", () => {
    assert.strictEqual(usualNames("linux")[0], "libvulkan.so.1")
    assert.strictEqual(usualNames("win32")[0], "vulkan-1.dll")
    assert.includeMembers([...usualNames("darwin")], ["libvulkan.1.dylib", "libMoltenVK.dylib"])
  })

  testUnless(bothMissing, "opens each listed GPU by its index and by a part of its name", () =>
    Effect.gen(function* () {
      yield* setVariables(variablesFor(...drivers))
      const gpus = yield* DeviceVulkan.gpus()
      assert.lengthOf(gpus, 2)
      for (const { index, profile } of gpus) {
        assert.deepStrictEqual((yield* open({ gpu: index })).profile, profile)
        assert.deepStrictEqual((yield* open({ gpu: profile.name.slice(1, 7).toUpperCase() })).profile, profile)
      }
    })
  )
})

describe("profiles", () => {
  const toolMissing = spawnSync("vulkaninfo", ["--help"]).error && "needs vulkaninfo (vulkan-tools)"
  for (const driver of drivers) {
    testUnless(driver.missing ?? toolMissing, `equal those read from vulkaninfo (${driver.name})`, () =>
      Effect.gen(function* () {
        yield* setVariables(variablesFor(driver))
        const reported = yield* DeviceReport.parse(
          spawnSync("vulkaninfo", ["--show-formats"], { maxBuffer: 2 ** 26 }).stdout
        )
        assert.deepStrictEqual([(yield* open()).profile], reported)
      })
    )
  }
})

describe.each(drivers)("validation on $name", (driver) => {
  const idsFrom = (body: Effect.Effect<unknown, unknown, Device.Device>) => {
    const messages: Array<DeviceVulkan.ValidationMessage> = []
    return Effect.map(Effect.provide(body, driverLayer(driver, messages)), () => messages.map(({ id }) => id))
  }

  testUnless(driver.missing, "hands over a broken rule before the call returns, and stops the call", () => {
    const messages: Array<DeviceVulkan.ValidationMessage> = []
    return Effect.gen(function* () {
      const device = yield* Device.Device
      const memory = yield* Raw.memory(256)
      assert.strictEqual(device.mapMemory({ memory, offset: 0, size: 512 }), "ValidationFailed")
      assert.lengthOf(messages, 1)
      assert.include(messages[0], { severity: "error", id: "VUID-vkMapMemory-size-00681" })
      assert.include(messages[0]!.text, "size must be less than or equal to")
    }).pipe(Effect.scoped, Effect.provide(driverLayer(driver, messages)))
  })

  testUnless(driver.missing, "includes synchronization: two copies with no barrier are a hazard", () =>
    Effect.gen(function* () {
      const ids = yield* Effect.gen(function* () {
        const [a, b, c] = yield* Effect.replicateEffect(Raw.boundBuffer(256), 3)
        assert.strictEqual(
          (yield* Device.Device).submit([Raw.copy(a, b, 256), Raw.copy(b, c, 256)]),
          "ValidationFailed"
        )
      }).pipe(Effect.scoped, idsFrom)
      assert.deepStrictEqual(ids, ["SYNC-HAZARD-READ-AFTER-WRITE"])
    })
  )

  testUnless(driver.missing, "reports what has leaked when the layer closes", () =>
    Effect.gen(function* () {
      const ids = yield* idsFrom(
        Effect.map(Device.Device, (device) => device.allocateMemory({ size: 64, memoryTypeIndex: 0 }))
      )
      assert.lengthOf(ids, 1)
      assert.match(ids[0]!, /^VUID-vkDestroyDevice-device-/)
    })
  )
})

describe("validation messages", () => {
  const breakARule = Effect.map(Device.Device, (device) => device.flushRanges([]))

  testUnless(lavapipe.missing, "go to the logger by default", () =>
    Effect.gen(function* () {
      const lines: Array<string> = []
      const logger = Logger.make(({ logLevel, message }) => lines.push(`${logLevel.label} ${message}`))
      yield* breakARule.pipe(
        Effect.provide(driverLayer(lavapipe, [], { validation: true })),
        Effect.provide(Logger.replace(Logger.defaultLogger, logger))
      )
      assert.match(lines.join(), /^ERROR .*memoryRangeCount-arraylength/)
    })
  )

  testUnless(lavapipe.missing, "become process warnings when the handler throws, and the call keeps its result", () =>
    Effect.gen(function* () {
      const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {})
      yield* Effect.addFinalizer(() => Effect.sync(() => warn.mockRestore()))
      const onMessage = () => assert.fail("from the handler")
      const result = yield* Effect.provide(breakARule, driverLayer(lavapipe, [], { validation: { onMessage } }))
      assert.strictEqual(result, "ValidationFailed")
      assert.match(String(warn.mock.calls[0]), /from the handler.*memoryRangeCount-arraylength/)
    })
  )
})

describe("sizes", () => {
  testUnless(lavapipe.missing, "cross to the driver and back whole, past 32 bits too", () =>
    Effect.gen(function* () {
      const device = yield* Device.Device
      for (const size of [1, 2 ** 31, 2 ** 32 - 1]) {
        assert.strictEqual(device.bufferRequirements(yield* Raw.buffer(size)).size, size)
      }
      const words = new Uint32Array(2)
      for (const size of [2 ** 32, 6 * 2 ** 30 + 1, Number.MAX_SAFE_INTEGER]) {
        writeSize(words, 0, size)
        assert.strictEqual(new BigUint64Array(words.buffer)[0], BigInt(size))
        assert.strictEqual(readSize(words, 0), size)
      }
    }).pipe(Effect.scoped, Effect.provide(driverLayer(lavapipe, [])))
  )
})

describe("waiting", () => {
  onEachDriver("leaves the event loop free until a fence of the user's own is signalled", () =>
    Effect.gen(function* () {
      const device = yield* Device.Device
      const { handles } = yield* DeviceVulkan.DeviceVulkan
      const ffi = yield* loadFfi
      const vk = ffi.bind(deviceFunctions, ffi.lookup(handles.getInstanceProcAddr, handles.instance))
      const out = new BigUint64Array(1)
      vk.vkCreateFence(handles.device, tagged("VkFenceCreateInfo", {}), null, out)
      const fence = out[0]!
      const events: Array<string> = []
      const signal = Effect.sync(() => {
        events.push(`status ${device.fenceStatus(fence)}`)
        vk.vkQueueSubmit(handles.queue, 0, null, fence)
      })
      const wait = Effect.map(Raw.settled(device, fence), (failure) => events.push(failure ?? "signalled"))
      yield* Effect.all([wait, Effect.delay(signal, "30 millis")], { concurrency: 2 })
      vk.vkDestroyFence(handles.device, fence, null)
      assert.deepStrictEqual(events, ["status false", "signalled"])
    })
  )
})

describe("closing", () => {
  testUnless(lavapipe.missing, "settles the watchers and destroys the submissions that are left", () =>
    Effect.gen(function* () {
      const messages: Array<DeviceVulkan.ValidationMessage> = []
      const outcomes: Array<unknown> = []
      yield* Effect.map(Device.Device, (device) =>
        device.watchFence(Raw.ok(device.submit([])), (failure) => outcomes.push(failure))
      ).pipe(Effect.provide(driverLayer(lavapipe, messages)))
      assert.deepStrictEqual({ messages, outcomes }, { messages: [], outcomes: [undefined] })
    })
  )

  testUnless(lavapipe.missing, "leaves a service that reports a lost device and touches no native memory", () =>
    Effect.gen(function* () {
      const { device, mapping, memory } = yield* Effect.map(Device.Device, (device) => {
        const memory = Raw.ok(device.allocateMemory({ size: 2 ** 20, memoryTypeIndex: 0 }))
        return { device, memory, mapping: Raw.ok(device.mapMemory({ memory, offset: 0, size: "whole" })) }
      }).pipe(Effect.provide(driverLayer(lavapipe, [], { validation: false })))
      assert.throws(() => mapping.write(0, Uint8Array.of(1)), "no longer mapped")
      device.freeMemory(memory)
      assert.strictEqual(device.allocateMemory({ size: 64, memoryTypeIndex: 0 }), "DeviceLost")
      assert.strictEqual(device.createImage(Raw.imageInfo()), "DeviceLost")
      assert.strictEqual(device.submit([]), "DeviceLost")
      yield* Raw.idle(device)
    })
  )
})

describe("printing", () => {
  testUnless(lavapipe.missing, "the services and their copies print as a line", () =>
    Effect.gen(function* () {
      const services = { Device: yield* Device.Device, DeviceVulkan: yield* DeviceVulkan.DeviceVulkan }
      for (const [_id, service] of Object.entries(services)) {
        const facts = { _id, device: services.Device.profile.name }
        for (const each of [service, { ...service }]) {
          assert.strictEqual(String(each), JSON.stringify(facts))
          assert.strictEqual(JSON.stringify(each), JSON.stringify(facts))
          assert.strictEqual(format(each), format(facts))
        }
      }
    }).pipe(Effect.provide(driverLayer(lavapipe, [])))
  )
})
