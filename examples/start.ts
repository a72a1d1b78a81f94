/**
 * One workload, unchanged, on four simulated GPUs and on this machine's driver.
 * From the repository's root: npm start
 */
import { Console, Effect, Layer } from "effect"
import { Allocator, Device } from "heapwright/allocator"
import { MemoryProperty } from "heapwright/core"
import { DeviceSim, Profiles } from "heapwright/device-sim"
import { DeviceVulkan } from "heapwright/device-vulkan"
import { workload } from "./workload.js"

const row = (label: string, text: string) => Console.log(`  ${label.padEnd(10)}${text}`)
const inMiB = (bytes: number) => `${(bytes / 2 ** 20).toFixed(1)} MiB`
const inGiB = (bytes: number) => `${(bytes / 2 ** 30).toFixed(1)} GiB`

const runOn = <E>(kind: string, device: Layer.Layer<Device.Device, E>) =>
  Effect.gen(function* () {
    yield* Console.log(`\n${(yield* Device.Device).profile.name} (${kind})`)
    const { allocations, refusal, totals, verified } = yield* workload
    for (const [name, { memoryTypeIndex, propertyFlags }] of Object.entries(allocations)) {
      yield* row(name, `type ${memoryTypeIndex}: ${MemoryProperty.format(propertyFlags)}`)
    }
    const blocks = totals.blockCount === 1 ? "1 block" : `${totals.blockCount} blocks`
    yield* row("reserved", `${inMiB(totals.reservedBytes)} in ${blocks}, ${inMiB(totals.usedBytes)} in use`)
    yield* row("verified", `${verified.toLocaleString("en")} bytes written and read back`)
    if (refusal !== undefined) {
      const largest = Math.max(...refusal.attempts.map((attempt) => attempt.capacityBytes))
      yield* row("handled", `${refusal._tag} for 16 TiB; the largest heap tried has ${inGiB(largest)}`)
    }
  }).pipe(Effect.provide(Allocator.layer().pipe(Layer.provideMerge(device))))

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
