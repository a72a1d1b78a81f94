/** Usage: npm run bench -- [PART...] [--seed N] [TRACE...] */
import { spawnSync } from "node:child_process"
import { existsSync } from "node:fs"
import { cpus } from "node:os"
import { parseArgs } from "node:util"
import { defragmentation } from "./defragmentation.js"
import { effects } from "./effects.js"
import { eviction } from "./eviction.js"
import { growth } from "./growth.js"
import { packing, packingOf, packingOfShapes } from "./packing.js"
import { recordings } from "./recordings.js"
import { vmaTimeOverPeer } from "./reference.js"
import { resources } from "./resources.js"
import { scaling } from "./scaling.js"
import { slices } from "./slices.js"
import { speed } from "./speed.js"
import { makeTape, readTape, type Tape } from "./Tape.js"
import { transfers } from "./transfers.js"
import { generate, workloads } from "./workloads.js"

const main = async (): Promise<void> => {
  const { positionals, values } = parseArgs({
    allowPositionals: true,
    options: {
      only: { type: "string", multiple: true },
      seed: { type: "string", default: "1" },
      alone: { type: "boolean" }
    }
  })
  const seed = Number(values.seed)
  if (!Number.isSafeInteger(seed)) throw new Error(`--seed must be a whole number, not ${values.seed}.`)
  const sections: Readonly<Record<string, () => void | Promise<void>>> = {
    recordings,
    shapes: packingOfShapes,
    speed: () => speed([...workloads.map((name) => makeTape(name, generate(name, seed))), ...traces], vmaTimeOverPeer),
    effects,
    resources,
    packing: () => packing().then(() => (traces.length > 0 ? packingOf(traces) : undefined)),
    eviction,
    defragmentation,
    transfers,
    slices: () => slices(traces),
    growth,
    scaling
  }
  const isSection = (name: string): boolean => Object.hasOwn(sections, name)
  const named = [...(values.only ?? []), ...positionals.filter((word) => isSection(word) || !existsSync(word))]
  const unknown = named.find((name) => !isSection(name))
  if (unknown !== undefined)
    throw new Error(`${unknown} is neither a file nor one of ${Object.keys(sections).join(", ")}.`)
  const files = positionals.filter((word) => !isSection(word))
  const traces: ReadonlyArray<Tape> = files.map(readTape)
  if (values.alone) return sections[named[0]!]!()

  console.log(
    `Node ${process.versions.node} on ${cpus().length} x ${cpus()[0]?.model}. Ratios are medians, with quartiles.`
  )
  // A process for each part, so that its times do not depend on what the compiler saw in the parts before it.
  for (const name of named.length > 0 ? named : Object.keys(sections)) {
    const words = [...process.execArgv, process.argv[1]!, name, "--alone", `--seed=${seed}`, "--", ...files]
    if (spawnSync(process.execPath, words, { stdio: "inherit" }).status !== 0) process.exitCode = 1
  }
}

await main().catch((error: unknown) => {
  console.error(error instanceof Error ? error.message : error)
  process.exitCode = 1
})
