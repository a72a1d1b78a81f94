/**
 * A tool with scoped resources: it prints each file's SHA-256 after a round trip through a simulated GPU.
 * From the repository's root: npx tsx examples/tool/main.ts LICENSE package.json
 */
import { Console, Effect, Layer } from "effect"
import { Allocator } from "heapwright/allocator"
import { DeviceSim, Profiles } from "heapwright/device-sim"
import { checksum } from "./checksum.js"

const Gpu = Allocator.layer().pipe(Layer.provide(DeviceSim.layer(Profiles.rtx4090Rebar)))

// Each file has its own scope, so the tool holds one file's memory at a time, however many it is given.
const main = Effect.forEach(process.argv.slice(2), (path) =>
  Effect.matchEffect(checksum(path), {
    onSuccess: (hash) => Effect.as(Console.log(`${hash}  ${path}`), true),
    onFailure: ({ message }) => Effect.as(Console.error(`${path}: ${message}`), false)
  })
)

const succeeded = await Effect.runPromise(Effect.provide(main, Gpu))
process.exitCode = succeeded.includes(false) ? 1 : 0
