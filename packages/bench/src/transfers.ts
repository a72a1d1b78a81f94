/** Uploads on a real driver, against a plain copy. */
import { Effect } from "effect"
import { type Allocator, Resource, Transfer } from "heapwright/allocator"
import { BufferUsage } from "heapwright/core"
import { onDriver } from "./driver.js"
import { MiB, printTable, race, spread, time } from "./measure.js"

const size = 64 * MiB

const compare = Effect.gen(function* () {
  const data = new Uint8Array(size).fill(7)
  const plain = new Uint8Array(size)
  const buffer = yield* Resource.createBuffer(
    { size, usage: BufferUsage.TransferDst },
    { hostAccess: "sequential-write" }
  )
  const context = yield* Effect.context<Allocator.Allocator>()
  const upload = async (staged: boolean): Promise<number> => {
    const start = process.hrtime.bigint()
    await Effect.runPromise(Effect.provide(Transfer.upload(buffer, data, { staged }), context))
    return Number(process.hrtime.bigint() - start)
  }
  const rounds = yield* Effect.promise(() =>
    race({ plain: () => time(() => plain.set(data)), direct: () => upload(false), staged: () => upload(true) })
  )
  printTable("Uploading 64 MiB on the real driver", [
    ["", "speed over Uint8Array.set"],
    ["direct", spread(rounds.map((round) => round.plain / round.direct))],
    ["staged", spread(rounds.map((round) => round.plain / round.staged))]
  ])
})

export const transfers = (): Promise<void> => onDriver("uploads on a real driver", compare)
