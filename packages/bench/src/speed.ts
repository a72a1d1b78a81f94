/** The synchronous paths against the peer. */
import { VirtualBlock } from "heapwright/allocator"
import { Profiles } from "heapwright/device-sim"
import { BlockAllocator } from "playcanvas/build/playcanvas/src/core/block-allocator.js"
import { playAllocator, playPeer, playVirtualBlock } from "./loops.js"
import { median, printTable, race, spread, time } from "./measure.js"
import { onStub } from "./stubDevice.js"
import type { Tape } from "./Tape.js"

/** The peer's sizes are 32-bit, and it is fastest while they are small integers, so it gets no more room than that. */
const capacityFor = (tape: Tape): number => (tape.peakLiveBytes < 0.8 * 2 ** 31 ? 2 ** 31 - 1 : 2 ** 32 - 1)

const contenders = (tape: Tape): Record<"peer" | "virtual" | "allocator", () => number> => {
  const size = capacityFor(tape)
  return {
    peer: () => time(() => playPeer(tape, new BlockAllocator(size))),
    virtual: () => time(() => playVirtualBlock(tape, VirtualBlock.make({ size }))),
    allocator: () => onStub(Profiles.rtx3080NoRebar, (allocator) => time(() => playAllocator(tape, allocator)))
  }
}

/** A short tape ends before V8 has compiled what makes blocks, so without this the first tapes would time the compiler. */
const WARM_UP_STEPS = 500_000
/** Making an allocator takes as long as a tape of thousands of steps, so a shorter tape counts as this long. */
const SHORTEST_TAPE = 2500

/** `vmaTimeOverPeer` has VMA's recorded times, by the names of the tapes. */
export const speed = async (
  tapes: ReadonlyArray<Tape>,
  vmaTimeOverPeer: Readonly<Record<string, number | undefined>>
): Promise<void> => {
  for (const tape of tapes)
    await race(contenders(tape), 0, Math.floor(WARM_UP_STEPS / Math.max(tape.codes.length, SHORTEST_TAPE)))
  const rows: Array<Array<string | number>> = []
  const overVma: Array<number> = []
  for (const tape of tapes) {
    const rounds = await race(contenders(tape))
    const each = (name: keyof (typeof rounds)[number]): string =>
      (median(rounds.map((round) => round[name])) / tape.operationCount).toFixed(0)
    const overPeer = rounds.map((round) => round.allocator / round.peer)
    const vma = vmaTimeOverPeer[tape.name]
    if (vma !== undefined) overVma.push(median(overPeer) / vma)
    rows.push([
      tape.name,
      `${each("peer")} / ${each("virtual")} / ${each("allocator")}`,
      spread(rounds.map((round) => round.virtual / round.peer)),
      spread(overPeer),
      vma === undefined ? "" : overVma.at(-1)!.toFixed(2)
    ])
  }
  const mean = overVma.reduce((product, ratio) => product * ratio, 1) ** (1 / overVma.length)
  printTable("Time for each allocate or free, on a stub of rtx-3080-no-rebar", [
    ["", "ns: peer / virtual / allocator", "VirtualBlock / peer", "allocator / peer", "allocator / VMA, by proxy"],
    ...rows,
    ["geometric mean", "", "", "", mean.toFixed(2)]
  ])
}
