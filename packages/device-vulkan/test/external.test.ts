import { assert, describe } from "@effect/vitest"
import { Device } from "@heapwright/allocator"
import { BufferUsage, ImageUsage } from "@heapwright/core"
import { DeviceSim, Profiles } from "@heapwright/device-sim"
import * as Effect from "effect/Effect"
import { execFileSync } from "node:child_process"
import * as fs from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { DeviceVulkan } from "../src/index.js"
import { onEachDevice, onEachDriver, testUnless } from "./devices.js"
import { type Driver, driverLayer, lavapipe, swiftShader } from "./drivers.js"
import * as Raw from "./rawObjects.js"
import { ok, pattern } from "./rawObjects.js"

const type = "opaque-fd"
const size = 65536

/** What each open descriptor refers to, but for the listing's own. */
const openFiles = () =>
  (process.platform === "linux" ? fs.readdirSync("/proc/self/fd") : []).flatMap((descriptor) => {
    const path = `/proc/self/fd/${descriptor}`
    return fs.existsSync(path) ? [`${descriptor} ${fs.readlinkSync(path)}`] : []
  })

const leakingNothing = <E, R>(body: Effect.Effect<unknown, E, R>) =>
  Effect.gen(function* () {
    const before = openFiles()
    yield* Effect.scoped(body)
    assert.deepStrictEqual(openFiles(), before)
  })

/** Runs on another device, of another instance, whose validation layer must be silent too. */
const onSecond = <A, E, R>(driver: Driver | undefined, body: Effect.Effect<A, E, R>) => {
  if (driver === undefined) return Effect.provide(Effect.scoped(body), DeviceSim.layer(Profiles.maliG720))
  const messages: Array<DeviceVulkan.ValidationMessage> = []
  return Effect.provide(Effect.scoped(body), driverLayer(driver, messages)).pipe(
    Effect.tap(() => assert.deepStrictEqual(messages, []))
  )
}

const opened = (path: string, flags: string) =>
  Effect.acquireRelease(
    Effect.sync(() => fs.openSync(path, flags)),
    (descriptor) => Effect.sync(() => fs.closeSync(descriptor))
  )

describe("external memory", () => {
  onEachDevice("carries a buffer's bytes to a second device and back, and leaks no descriptor", (driver) =>
    leakingNothing(
      Effect.gen(function* () {
        const first = yield* Device.Device
        const info = {
          size,
          usage: BufferUsage.TransferSrc | BufferUsage.TransferDst,
          flags: 0,
          external: type
        } as const
        assert.include(first.externalSupport!(info), { exportable: true, importable: true })
        const [ours, memory] = [yield* Raw.bufferOf(info), yield* Raw.memory(size, { exportable: type })]
        ok(first.bindBuffer(ours, { memory, offset: 0 }))
        const staging = yield* Raw.boundBuffer(size)
        staging.write(0, pattern(size))
        yield* Raw.run([Raw.copy(staging, { handle: ours }, size)])
        const handle = yield* Raw.exported(memory)

        yield* onSecond(
          driver,
          Effect.gen(function* () {
            const second = yield* Device.Device
            assert.notStrictEqual(second, first)
            const theirs = yield* Raw.bufferOf(info)
            ok(second.bindBuffer(theirs, { memory: yield* Raw.imported(size, handle), offset: 0 }))
            const readBack = yield* Raw.boundBuffer(size)
            yield* Raw.run([Raw.copy({ handle: theirs }, readBack, size)])
            assert.deepStrictEqual(readBack.read(0, size), pattern(size))
            yield* Raw.finish(second.submitFill!({ buffer: theirs, offset: 8, size: 4, value: 0x09090909 }))
          })
        )
        assert.deepStrictEqual([...Raw.mapped(first, memory).read(7, 6)], [49, 9, 9, 9, 9, 84])
      })
    )
  )

  onEachDriver("carries a dedicated image of either tiling to a second device", (driver) =>
    leakingNothing(
      Effect.forEach(["optimal", "linear"] as const, (tiling) =>
        Effect.gen(function* () {
          const first = yield* Device.Device
          const info = Raw.imageInfo({ tiling, external: type, usage: ImageUsage.TransferSrc | ImageUsage.TransferDst })
          assert.include(first.externalSupport!(info), { exportable: true, importable: true })
          const image = yield* Raw.image(info)
          const needed = first.imageRequirements(image).size
          const memory = yield* Raw.memory(needed, { exportable: type, dedicatedImage: image })
          ok(first.bindImage(image, { memory, offset: 0 }))
          const texels = yield* Raw.boundBuffer(1024)
          texels.write(0, pattern(1024))
          const box = { x: 0, y: 0, z: 0, width: 16, height: 16, depth: 1 }
          const region = { aspect: "color", mipLevel: 0, arrayLayer: 0, bufferOffset: 0, ...box } as const
          yield* Raw.run([
            { _tag: "Transition", image, format: info.format, from: "undefined", to: "transfer-dst" },
            { _tag: "CopyBufferToImage", buffer: texels.handle, image, region }
          ])
          const handle = yield* Raw.exported(memory)
          yield* onSecond(
            driver,
            Effect.gen(function* () {
              const second = yield* Device.Device
              const twin = yield* Raw.image(info)
              const shared = yield* Raw.imported(needed, handle, { dedicatedImage: twin })
              ok(second.bindImage(twin, { memory: shared, offset: 0 }))
              // Both drivers store texels row after row, whatever the tiling.
              assert.deepStrictEqual(Raw.mapped(second, shared).read(0, 1024), pattern(1024))
            })
          )
        })
      )
    )
  )

  onEachDevice(
    "keeps the bytes while a descriptor or an import is left, and refuses a closed one or a wrong size",
    () =>
      leakingNothing(
        Effect.gen(function* () {
          const device = yield* Device.Device
          const handle = yield* Effect.scoped(
            Effect.map(Raw.memory(size, { exportable: type }), (memory) => {
              Raw.mapped(device, memory).write(0, pattern(size))
              return ok(device.exportMemory!(memory, type))
            })
          )
          const memoryTypeIndex = Raw.mappableType(device)
          for (const wrong of [size / 2, size * 2]) {
            assert.strictEqual(device.importMemory!({ size: wrong, memoryTypeIndex }, handle), "InvalidExternalHandle")
          }
          const imports = [yield* Raw.imported(size, handle), yield* Raw.imported(size, handle)]
          device.closeExternal!(handle)
          assert.strictEqual(device.importMemory!({ size, memoryTypeIndex }, handle), "InvalidExternalHandle")
          for (const memory of imports) assert.deepStrictEqual(Raw.mapped(device, memory).read(0, size), pattern(size))
        })
      )
  )

  onEachDevice("shares no image that cannot be made", () =>
    Effect.map(Device.Device, (device) => {
      const info = Raw.imageInfo({ usage: ImageUsage.DepthStencilAttachment, external: type })
      assert.deepStrictEqual(device.externalSupport!(info), {
        exportable: false,
        importable: false,
        dedicatedOnly: false
      })
    })
  )

  onEachDriver("refuses whatever is not its memory of that size, and leaves the descriptor open", () =>
    leakingNothing(
      Effect.gen(function* () {
        const device = yield* Device.Device
        const { descriptor } = yield* Raw.exported(yield* Raw.memory(size, { exportable: type }))
        const folder = fs.mkdtempSync(join(tmpdir(), "heapwright-"))
        yield* Effect.addFinalizer(() => Effect.sync(() => fs.rmSync(folder, { recursive: true })))
        const [copy, deleted, pipe] = ["copy", "deleted", "pipe"].map((name) => join(folder, name))
        const contents = fs.readFileSync(`/proc/self/fd/${descriptor}`)
        for (const path of [copy, deleted]) fs.writeFileSync(path, contents)
        execFileSync("mkfifo", [pipe])
        const strangers = {
          "a file with the same bytes": yield* opened(copy, "r+"),
          "a deleted file": yield* opened(deleted, "r+"),
          "a pipe": yield* opened(pipe, "r+"),
          "a folder": yield* opened(folder, "r"),
          "a device": yield* opened("/dev/zero", "r+"),
          "the memory, but read-only": yield* opened(`/proc/self/fd/${descriptor}`, "r"),
          closed: yield* Effect.scoped(opened(copy, "r")),
          negative: -1,
          "a fraction": descriptor + 0.5,
          "past 32 bits": descriptor + 2 ** 32
        }
        fs.rmSync(deleted)
        const before = openFiles()
        const attempt = (info: Partial<Device.MemoryInfo>, handle: object = {}) =>
          device.importMemory!({ size, memoryTypeIndex: 0, ...info }, { type, descriptor, ...handle })
        for (const [name, stranger] of Object.entries(strangers)) {
          assert.strictEqual(attempt({}, { descriptor: stranger }), "InvalidExternalHandle", name)
        }
        for (const wrong of [0, 256, size - 1, size + 1, size * 2, 2 ** 40]) {
          assert.strictEqual(attempt({ size: wrong }), "InvalidExternalHandle", `${wrong} bytes`)
        }
        assert.strictEqual(attempt({ memoryTypeIndex: 1 }), "InvalidExternalHandle")
        assert.strictEqual(attempt({}, { type: "dma-buf" }), "InvalidExternalHandle")
        assert.deepStrictEqual(openFiles(), before)
        yield* Raw.imported(size, { type, descriptor })
      })
    )
  )

  for (const [from, to] of [
    [lavapipe, swiftShader],
    [swiftShader, lavapipe]
  ]) {
    testUnless(from.missing ?? to.missing, `refuses the memory of ${from.name} on ${to.name}, at any size`, () =>
      onSecond(
        from,
        Effect.gen(function* () {
          const handle = yield* Raw.exported(yield* Raw.memory(size, { exportable: type }))
          const length = fs.fstatSync(handle.descriptor).size
          const answers = Effect.gen(function* () {
            const device = yield* Device.Device
            const own = yield* Raw.exported(yield* Raw.memory(size, { exportable: type }))
            const sameLength = size + length - fs.fstatSync(own.descriptor).size
            return [size, sameLength].map((bytes) => device.importMemory!({ size: bytes, memoryTypeIndex: 0 }, handle))
          })
          assert.deepStrictEqual(yield* onSecond(to, answers), ["InvalidExternalHandle", "InvalidExternalHandle"])
        })
      )
    )
  }

  onEachDriver("keeps its descriptors from the programs that this one starts", () =>
    Effect.gen(function* () {
      const before = openFiles()
      yield* Raw.imported(size, yield* Raw.exported(yield* Raw.memory(size, { exportable: type })))
      // The first is the driver's own.
      const [, ...ours] = openFiles().filter((file) => !before.includes(file))
      assert.isNotEmpty(ours)
      for (const file of ours) {
        const flags = /flags:\s*(\d+)/.exec(fs.readFileSync(`/proc/self/fdinfo/${parseInt(file)}`, "utf8"))![1]
        assert.notStrictEqual(parseInt(flags, 8) & 0o2000000, 0, file)
      }
    })
  )

  onEachDriver("is there on an adopted device only if its extension is named", () =>
    Effect.gen(function* () {
      const { handles } = yield* DeviceVulkan.DeviceVulkan
      const calls = (extensions: Array<string>) =>
        Effect.map(Effect.provide(Device.Device, DeviceVulkan.layerFromHandles({ ...handles, extensions })), (device) =>
          ["externalSupport", "exportMemory", "importMemory", "closeExternal"].filter((name) => name in device)
        )
      assert.lengthOf(yield* calls([]), 0)
      assert.lengthOf(yield* calls(["VK_KHR_external_memory_fd"]), 4)
    })
  )
})
