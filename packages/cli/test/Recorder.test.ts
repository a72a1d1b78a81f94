import { describe, expect, it } from "@effect/vitest"
import { packLives } from "../src/history/pack.js"
import { type AllocationLife, Recorder } from "../src/history/Recorder.js"
import { Maps } from "../src/page/Maps.js"
import { blocksIn, churn } from "./samples.js"

const heap = { index: 0, size: 0, budget: undefined, flags: [], types: [{ index: 0, flags: [] }] }
const blockFacts = { heap: 0, type: 0, size: 2 ** 40, id: "0", pool: undefined }
const facts = { kind: "buffer", usage: 0, subject: undefined } as const

describe("Recorder", () => {
  it.each([
    [300, 1],
    [3000, 2],
    [12_000, 3]
  ])("has the whole map, with true lives, at each moment that it keeps of %i operations", (length, seed) => {
    const recorder = new Recorder({ moments: 512, lives: 400 })
    const block = recorder.openBlock(blockFacts)
    const live = new Map<unknown, AllocationLife>()
    const model: Array<{ name: string; born: number; died: number | undefined }> = []
    churn(length, seed).forEach(({ id, op, size }, index) => {
      if (op === "allocate") {
        live.set(id, recorder.place({ ...facts, block, offset: index * 2 ** 20, size: size!, label: id! }))
        model[index] = { name: `#${id}`, born: index + 2, died: undefined }
      } else if (op === "free") {
        recorder.end(live.get(id)!)
        model[Number(id)]!.died = index + 2
      }
      recorder.step(index + 2, index >> 4)
    })
    const history = recorder.history([heap])
    expect([history.momentStride > 1, history.moments.at(-1)![0]]).toEqual([length > 512, length - 1])
    expect(history.moments.length).toBeLessThanOrEqual(512 + 3)
    const maps = new Maps(history)
    const lives = model.filter(Boolean)
    for (const [operation, line] of history.moments) {
      const shown = blocksIn(maps.at(operation))[0]!.allocations.map(
        ([, , , , name, , life]) => `${name} ${life!.born.line} ${life!.died?.line}`
      )
      const expected = lives.filter(({ born, died = Infinity }) => born <= line && line < died)
      expect(shown.join()).toBe(expected.map(({ born, died, name }) => `${name} ${born} ${died}`).join())
    }
  })

  it("keeps no more of a run that is ten times as long", () => {
    for (const length of [5000, 50_000]) {
      const recorder = new Recorder({ moments: 512, lives: 400 })
      const block = recorder.openBlock(blockFacts)
      const queue: Array<AllocationLife> = []
      for (let label = 0; label < length; label++) {
        if (queue.push(recorder.place({ ...facts, block, offset: label, size: 1, label })) > 20)
          recorder.end(queue.shift()!)
        recorder.step(label, 0)
      }
      const { allocations, moments } = recorder.history([heap])
      expect(allocations.length).toBeLessThanOrEqual(420)
      expect(moments.length).toBeGreaterThan(8)
    }
  })

  it("bounds a page by leaving out the smallest and cutting the longest names, and says so", () => {
    const recorder = new Recorder()
    const block = recorder.openBlock(blockFacts)
    const lives = ["tiny", "ab", "0123456789abcdef"].map((label, index) =>
      recorder.place({ ...facts, block, offset: 0, size: index + 1, label })
    )
    const { allocations, notices } = packLives([block, ...lives], { allocations: 2, blocks: 1, nameCharacters: 9 })
    expect(allocations.map((entry) => entry[6]).sort()).toEqual(["012…def", "ab"])
    expect(notices).toEqual([
      expect.stringContaining("leave out the 1 smallest"),
      expect.stringContaining("cut to 7 characters")
    ])
  })
})
