/** The allocations of real programs, from the folder `recordings` of the corpus, with VMA's results from its index. */
import { Schema } from "effect"
import { readFileSync } from "node:fs"
import { join } from "node:path"
import { compare, inMiB, linesOf, type Row, summaryOf, total } from "./comparison.js"
import { printTable } from "./measure.js"
import { packingDevices } from "./reference.js"
import { speed } from "./speed.js"
import { readTape, type Tape } from "./Tape.js"

const reserved = { peakReservedBytes: Schema.Number, deviceAllocations: Schema.Number }

const Entry = Schema.Struct({
  name: Schema.String,
  peakLiveBytes: Schema.Number,
  ownAllocator: Schema.optional(Schema.Struct(reserved)),
  vma: Schema.Record({
    key: Schema.Literal(...packingDevices),
    value: Schema.Struct({ ...reserved, askedBytes: Schema.Number })
  }),
  vmaOverPeer: Schema.optional(Schema.Number)
})

export type Recording = typeof Entry.Type & { readonly tape: Tape }

export const readRecordings = (corpus: string): Array<Recording> => {
  const folder = join(corpus, "recordings")
  const index = readFileSync(join(folder, "index.json"), "utf8")
  return Schema.decodeSync(Schema.parseJson(Schema.Array(Entry)))(index).map((entry) => ({
    ...entry,
    tape: { ...readTape(join(folder, `${entry.name}.jsonl.gz`)), name: entry.name }
  }))
}

export const rowsOf = ({ tape, vma }: Recording): Array<Row> =>
  compare(
    tape,
    packingDevices.map((device) => [
      vma[device].peakReservedBytes,
      vma[device].deviceAllocations,
      vma[device].askedBytes
    ])
  )

const meansOf = ({ name, ownAllocator: own, peakLiveBytes }: Recording, rows: ReadonlyArray<Row>): Array<string> => {
  const cell = (waste: number, calls: number): string => `${inMiB(waste)} (${Math.round(calls)})`
  const { ours, vma } = total(rows)
  return [
    name,
    ...[ours, vma].map(({ calls, waste }) => cell(waste / rows.length, calls / rows.length)),
    own === undefined ? "" : cell(own.peakReservedBytes - peakLiveBytes, own.deviceAllocations)
  ]
}

export const recordings = async (): Promise<void> => {
  const corpus = process.env.HEAPWRIGHT_CORPUS
  if (!corpus) return console.log("\nSkipped: the recordings of real programs. They need HEAPWRIGHT_CORPUS.")
  const all = readRecordings(corpus)
  // First, while the compiler has seen no other device.
  await speed(
    all.map(({ tape }) => tape),
    Object.fromEntries(all.map(({ name, vmaOverPeer }) => [name, vmaOverPeer]))
  )
  const groups = all.map(rowsOf)
  const rows = groups.flat()
  printTable("Recordings of real programs: Heapwright / VMA", [...linesOf(rows), ...summaryOf(rows)])
  printTable("Waste in MiB (device allocations), as a mean over the devices", [
    ["", "Heapwright", "VMA", "its own allocator"],
    ...all.map((recording, index) => meansOf(recording, groups[index]!))
  ])
}
