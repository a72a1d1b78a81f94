/** Usage: npm run bench -- [PART...] [--seed N] [TRACE...] */
import { existsSync } from "node:fs"
import { cpus } from "node:os"
import { parseArgs } from "node:util"
import { defragmentation } from "./defragmentation.js"
import { effects } from "./effects.js"
import { packing, packingOf } from "./packing.js"
import { resources } from "./resources.js"
import { scaling } from "./scaling.js"
import { speed } from "./speed.js"
import { makeTape, readTape, type Tape } from "./Tape.js"
import { transfers } from "./transfers.js"
import { generate, workloads } from "./workloads.js"

const main = async (): Promise<void> => {
  const { positionals, values } = parseArgs({
    allowPositionals: true,
    options: { only: { type: "string", multiple: true }, seed: { type: "string", default: "1" } }
  })
  const seed = Number(values.seed)
  if (!Number.isSafeInteger(seed)) throw new Error(`--seed must be a whole number, not ${values.seed}.`)
  const sections: Readonly<Record<string, () => Promise<void>>> = {
    speed: () => speed([...workloads.map((name) => makeTape(name, generate(name, seed))), ...traces]),
    effects,
    resources,
    packing: () => packing().then(() => (traces.length > 0 ? packingOf(traces) : undefined)),
    defragmentation,
    transfers,
    scaling
  }
  const isSection = (name: string): boolean => Object.hasOwn(sections, name)
  const named = [...(values.only ?? []), ...positionals.filter((word) => isSection(word) || !existsSync(word))]
  const unknown = named.find((name) => !isSection(name))
  if (unknown !== undefined)
    throw new Error(`${unknown} is neither a file nor one of ${Object.keys(sections).join(", ")}.`)
  const traces: ReadonlyArray<Tape> = positionals.filter((word) => !isSection(word)).map(readTape)

  console.log(
    `Node ${process.versions.node} on ${cpus().length} x ${cpus()[0]?.model}. Ratios are medians, with quartiles.`
  )
  for (const name of named.length > 0 ? named : Object.keys(sections)) await sections[name]!()
}

await main().catch((error: unknown) => {
  console.error(error instanceof Error ? error.message : error)
  process.exitCode = 1
})
