/** Usage: npm run bench -- [--only SECTION]... [--seed N] [TRACE...] */
import { cpus } from "node:os"
import { parseArgs } from "node:util"
import { defragmentation } from "./defragmentation.js"
import { effects } from "./effects.js"
import { packing, packingOf } from "./packing.js"
import { scaling } from "./scaling.js"
import { speed } from "./speed.js"
import { makeTape, readTape } from "./Tape.js"
import { transfers } from "./transfers.js"
import { generate, workloads } from "./workloads.js"

const main = async (): Promise<void> => {
  const { positionals, values } = parseArgs({
    allowPositionals: true,
    options: { only: { type: "string", multiple: true }, seed: { type: "string", default: "1" } }
  })
  const seed = Number(values.seed)
  if (!Number.isSafeInteger(seed)) throw new Error(`--seed must be a whole number, not ${values.seed}.`)
  const traces = positionals.map(readTape)
  const sections: Readonly<Record<string, () => Promise<void>>> = {
    speed: () => speed([...workloads.map((name) => makeTape(name, generate(name, seed))), ...traces]),
    effects,
    packing: () => packing().then(() => (traces.length > 0 ? packingOf(traces) : undefined)),
    defragmentation,
    transfers,
    scaling
  }
  const { only = Object.keys(sections) } = values
  const unknown = only.find((name) => !Object.hasOwn(sections, name))
  if (unknown !== undefined)
    throw new Error(`--only must be one of ${Object.keys(sections).join(", ")}, not ${unknown}.`)

  console.log(
    `Node ${process.versions.node} on ${cpus().length} x ${cpus()[0]?.model}. Ratios are medians, with quartiles.`
  )
  for (const name of only) await sections[name]!()
}

await main().catch((error: unknown) => {
  console.error(error instanceof Error ? error.message : error)
  process.exitCode = 1
})
