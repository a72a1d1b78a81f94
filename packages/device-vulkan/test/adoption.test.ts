import { assert, describe, it } from "@effect/vitest"
import { Device } from "@heapwright/allocator"
import { BufferUsage } from "@heapwright/core"
import * as Effect from "effect/Effect"
import { spawnSync } from "node:child_process"
import { fileURLToPath } from "node:url"
import { DeviceVulkan } from "../src/index.js"
import { loadFfi } from "../src/internal/ffi.js"
import { bindInstance, createInstance } from "../src/internal/instance.js"
import { openLoader } from "../src/internal/loader.js"
import { createDevice } from "../src/internal/logicalDevice.js"
import { makeMessenger } from "../src/internal/messenger.js"
import { physicalDevices } from "../src/internal/physicalDevice.js"
import { handlesOf } from "../src/internal/services.js"
import { onEachDriver, testUnless } from "./devices.js"
import { drivers, lavapipe, setVariables, swiftShader, variablesFor } from "./drivers.js"
import * as Raw from "./rawObjects.js"

const ownHandles = Effect.map(DeviceVulkan.DeviceVulkan, ({ handles }) => handles)

const roundTrip = Effect.gen(function* () {
  const [a, b] = yield* Effect.replicateEffect(Raw.boundBuffer(512), 2)
  a.write(0, Raw.pattern(512))
  yield* Raw.run([Raw.copy(a, b, 512)])
  assert.deepStrictEqual(b.read(0, 512), Raw.pattern(512))
}).pipe(Effect.scoped)

const refusal = (handles: unknown) =>
  Effect.flip(Effect.provide(Effect.void, DeviceVulkan.layerFromHandles(handles as DeviceVulkan.Handles)))

/** Someone else's instance, made for a chosen version, and its device. */
const madeFor = (version: number, messages: Array<DeviceVulkan.ValidationMessage>) =>
  Effect.gen(function* () {
    const loader = yield* openLoader(undefined)
    const messenger = yield* makeMessenger(loader.ffi, (message) => messages.push(message))
    const instance = yield* createInstance({ ...loader, version }, messenger)
    return handlesOf(yield* createDevice(instance, (yield* physicalDevices(instance))[0]!, {}))
  })

describe("layerFromHandles", () => {
  onEachDriver("works with the least that can be said, uses no feature, and leaves the device alive", () =>
    Effect.gen(function* () {
      const owner = yield* Device.Device
      const { extensions, features, getInstanceProcAddr, ...handles } = yield* ownHandles
      const compressed = Raw.imageInfo({ format: "BC1_RGBA_UNORM_BLOCK" })
      yield* Effect.gen(function* () {
        const device = yield* Device.Device
        assert.notStrictEqual(device, owner)
        assert.deepStrictEqual(device.profile, owner.profile)
        assert.deepStrictEqual(device.capabilities, {
          bufferDeviceAddress: false,
          memoryPriority: false,
          memoryBudget: false
        })
        // Vulkan lets a format that the driver reports be used without the feature of its family.
        assert.isObject(device.imageLimits(compressed))
        yield* Effect.scoped(Raw.boundImage(compressed))
        assert.deepStrictEqual(device.queue, owner.queue)
        yield* roundTrip
        device.submit([])
      }).pipe(Effect.provide(DeviceVulkan.layerFromHandles(handles)))
      yield* roundTrip
    })
  )

  for (const driver of drivers) {
    testUnless(driver.missing, `works on Vulkan 1.1, with addresses through the extension (${driver.name})`, () =>
      Effect.gen(function* () {
        const messages: Array<DeviceVulkan.ValidationMessage> = []
        yield* setVariables(variablesFor(driver))
        yield* Effect.gen(function* () {
          const handles = yield* madeFor(0x401000, messages)
          yield* Effect.gen(function* () {
            const device = yield* Device.Device
            assert.strictEqual(device.apiVersion, "1.1.0")
            yield* roundTrip
            const offered = handles.extensions.includes("VK_KHR_buffer_device_address")
            assert.strictEqual(device.capabilities.bufferDeviceAddress, offered)
            if (driver !== lavapipe) return
            const buffer = yield* Raw.buffer(64, BufferUsage.ShaderDeviceAddress)
            Raw.ok(device.bindBuffer(buffer, { memory: yield* Raw.memory(256, { deviceAddress: true }), offset: 0 }))
            assert.notStrictEqual(device.bufferAddress(buffer), 0n)
          }).pipe(Effect.scoped, Effect.provide(DeviceVulkan.layerFromHandles(handles)))
        }).pipe(Effect.scoped)
        assert.deepStrictEqual(messages, [])
      })
    )
  }

  const plausible = {
    instance: 0x10000n,
    physicalDevice: 0x20000n,
    device: 0x30000n,
    queue: 0x40000n,
    queueFamilyIndex: 0,
    apiVersion: "1.1"
  }
  it.effect.each<[string, object]>([
    ["instance", { instance: undefined }],
    ["instance", { instance: 0n }],
    ["device", { device: 0x30000 }],
    ["device", { device: 7n }],
    ["queue", { queue: 0x30000n }],
    ["queueFamilyIndex", { queueFamilyIndex: -1 }],
    ["apiVersion", { apiVersion: "1.0" }],
    ["apiVersion", { apiVersion: 0x401000 }],
    ["features", { features: ["bufferDeviceAddress"] }],
    ["features.memoryPriority", { features: { memoryPriority: 1 } }],
    ["extensions", { extensions: "VK_EXT_memory_budget" }],
    ["getInstanceProcAddr", { getInstanceProcAddr: 0n }]
  ])("refuses a malformed argument before it reads any handle (%#)", ([field, change]) =>
    Effect.map(refusal({ ...plausible, ...change }), (error) =>
      assert.include(error, { _tag: "InvalidRequest", field })
    )
  )

  onEachDriver("refuses mixed-up handles, and claims that cannot be true", () =>
    Effect.gen(function* () {
      const handles = yield* ownHandles
      const other = yield* madeFor(0x403000, [])
      const cases: Array<[string, Partial<DeviceVulkan.Handles>]> = [
        ["physicalDevice", { instance: handles.device, device: handles.instance }],
        ["physicalDevice", { physicalDevice: other.physicalDevice }],
        ["queue", { queue: other.queue }],
        ["device", { device: handles.queue, queue: handles.device }],
        ["instance", { instance: handles.physicalDevice, physicalDevice: handles.instance }],
        ["physicalDevice", { device: other.device, queue: other.queue }],
        ["queueFamilyIndex", { queueFamilyIndex: 9 }],
        ["features.protectedMemory", { features: { protectedMemory: true } }],
        ["features.bufferDeviceAddress", { apiVersion: "1.1", extensions: [] }],
        ["extensions.0", { extensions: ["VK_EXT_memory_buget"] }]
      ]
      for (const [field, change] of cases) {
        assert.include(yield* refusal({ ...handles, ...change }), { _tag: "InvalidRequest", field })
      }
    })
  )

  onEachDriver("refuses each of the other 255 ways to give four handles", () =>
    Effect.gen(function* () {
      const handles = yield* ownHandles
      const four = [handles.instance, handles.physicalDevice, handles.device, handles.queue]
      for (let choice = 0; choice < 256; choice++) {
        const [instance, physicalDevice, device, queue] = [0, 2, 4, 6].map((shift) => four[(choice >> shift) & 3])
        if (choice === 0b11100100) continue
        assert.strictEqual(
          (yield* refusal({ ...handles, instance, physicalDevice, device, queue }))._tag,
          "InvalidRequest"
        )
      }
    })
  )

  testUnless(lavapipe.missing ?? swiftShader.missing, "tells the device's GPU from another of the same instance", () =>
    Effect.gen(function* () {
      yield* setVariables(variablesFor(...drivers))
      for (const gpu of [0, 1]) {
        yield* Effect.gen(function* () {
          const handles = { ...(yield* ownHandles), features: {}, extensions: [] }
          const { getInstanceProcAddr, instance: handle } = handles
          const instance = bindInstance({
            ffi: yield* loadFfi,
            getInstanceProcAddr,
            handle,
            messenger: undefined,
            version: 0x401000
          })
          const physicalDevice = (yield* physicalDevices(instance))[1 - gpu].handle
          assert.match((yield* refusal({ ...handles, physicalDevice })).message, /physicalDevice.*made from another/)
          yield* Effect.provide(roundTrip, DeviceVulkan.layerFromHandles(handles))
        }).pipe(Effect.provide(DeviceVulkan.layer({ gpu })))
      }
    })
  )

  onEachDriver("takes a device extension that comes from a layer", () =>
    Effect.flatMap(ownHandles, (handles) =>
      Effect.provide(roundTrip, DeviceVulkan.layerFromHandles({ ...handles, extensions: ["VK_EXT_validation_cache"] }))
    )
  )

  testUnless(lavapipe.missing, "adopts a device on a thread that has loaded no library", () =>
    Effect.sync(() => {
      const script = fileURLToPath(new URL("fixtures/adoptFromWorker.ts", import.meta.url))
      const env = { ...process.env, ...variablesFor(lavapipe) }
      const child = spawnSync(process.execPath, ["--import", "tsx", script], { encoding: "utf8", env, timeout: 50_000 })
      assert.deepStrictEqual([child.signal, child.status], [null, 0], child.stderr)
      assert.include(child.stdout, lavapipe.gpu)
    })
  )
})
