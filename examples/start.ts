/**
 * One workload, unchanged, on four simulated GPUs and on this machine's driver.
 * From the repository's root: npm start
 */
import { Console, Data, Effect, Layer } from "effect"
import { Allocator, Device, Mapping, Resource, Statistics, Transfer } from "heapwright/allocator"
import { BufferUsage, MemoryProperty } from "heapwright/core"
import { DeviceSim, Profiles } from "heapwright/device-sim"
import { DeviceVulkan } from "heapwright/device-vulkan"

class WrongBytes extends Data.TaggedError("WrongBytes")<{ readonly message: string }> {}

const KiB = 2 ** 10
const MiB = 2 ** 20

const row = (label: string, text: string) => Console.log(`  ${label.padEnd(10)}${text}`)
const inMiB = (bytes: number) => `${(bytes / MiB).toFixed(1)} MiB`
const pattern = (size: number, seed: number) => new Uint8Array(size).map((_, index) => (index + seed) % 251)

const verify = (sent: Uint8Array, received: Uint8Array) =>
  Buffer.compare(sent, received) === 0
    ? Effect.succeed(sent.length)
    : new WrongBytes({ message: `${sent.length} bytes came back changed.` })

const workload = Effect.gen(function* () {
  const usage = BufferUsage.Vertex | BufferUsage.TransferSrc | BufferUsage.TransferDst
  const mesh = yield* Resource.createBuffer({ size: 3 * MiB, usage })
  const uniforms = yield* Allocator.allocate({ size: 64 * KiB, alignment: 256, usage: "cpu-to-gpu" })
  const readback = yield* Allocator.allocate({ size: 512 * KiB, usage: "gpu-to-cpu" })
  for (const [name, allocation] of Object.entries({ mesh: mesh.allocation, uniforms, readback })) {
    yield* row(name, `type ${allocation.memoryTypeIndex}: ${MemoryProperty.format(allocation.propertyFlags)}`)
  }
  const { blockCount, reservedBytes, usedBytes } = yield* Statistics.totals
  yield* row("reserved", `${inMiB(reservedBytes)} for ${inMiB(usedBytes)} in use; device allocations: ${blockCount}`)

  // A transfer stages what it cannot map, and mapping flushes what is not coherent.
  const vertices = pattern(mesh.info.size, 0)
  yield* Transfer.upload(mesh, vertices)
  let verified = yield* verify(vertices, yield* Transfer.download(mesh))
  for (const allocation of [uniforms, readback]) {
    const bytes = pattern(allocation.size, verified)
    yield* Mapping.write(allocation, bytes)
    verified += yield* verify(bytes, yield* Mapping.read(allocation))
  }
  yield* row("verified", `${verified.toLocaleString("en")} bytes written and read back`)

  yield* Allocator.allocate({ size: 2 ** 44, usage: "gpu-only" }).pipe(
    Effect.catchTag("OutOfDeviceMemory", ({ _tag, attempts }) => {
      const largest = Math.max(...attempts.map((attempt) => attempt.capacityBytes))
      return row("handled", `${_tag} for 16 TiB; the largest heap tried has ${(largest / 2 ** 30).toFixed(1)} GiB`)
    })
  )
}).pipe(Effect.scoped)

const runOn = <E>(kind: string, device: Layer.Layer<Device.Device, E>) =>
  Device.Device.pipe(
    Effect.tap(({ profile }) => Console.log(`\n${profile.name} (${kind})`)),
    Effect.andThen(workload),
    Effect.provide(Allocator.layer().pipe(Layer.provideMerge(device)))
  )

const noDriver = ({ message }: Error) => Console.log(`\nNo real GPU: ${message.split("\n")[0]}`)

const main = Effect.gen(function* () {
  for (const profile of [Profiles.rtx3080NoRebar, Profiles.steamDeckRadv, Profiles.appleM1, Profiles.maliG720]) {
    yield* runOn("simulated", DeviceSim.layer(profile))
  }
  yield* runOn("real driver", DeviceVulkan.layer()).pipe(
    Effect.catchTags({
      KoffiNotFound: noDriver,
      LoaderNotFound: noDriver,
      DriverNotFound: noDriver,
      GpuNotFound: noDriver
    })
  )
})

await Effect.runPromise(main)
