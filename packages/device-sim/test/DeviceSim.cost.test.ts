import { assert, describe, it } from "@effect/vitest"
import { FastCheck } from "effect"
import { setFlagsFromString } from "node:v8"
import { runInNewContext } from "node:vm"
import { Spans } from "../src/internal/Spans.js"
import { rig, run, Type } from "./rig.js"

const same = assert.deepStrictEqual

it("asks allocators for just the bytes of a hazard where they can tell, and hears them all", () => {
  const r = rig()
  const m = r.mapped(Type.coherent)
  const occupant = (name, offset) => [{ name, origin: undefined, offset, size: 64 }]
  const asked = []
  r.device.diagnostics.attach(() => occupant("listed", 128))
  const detach = r.device.diagnostics.attachRanges((...range) => (asked.push(range), occupant("ranged", 64)))
  run(r.sim.read(m.range(100, 40)))
  same(run(r.sim.live).memory[0].allocations, [...occupant("ranged", 64), ...occupant("listed", 128)])
  detach()
  run(r.sim.read(m.range(100, 40)))
  const names = run(r.sim.hazards).map(({ allocations }) => allocations.map(({ name }) => name).join())
  same(names, ["ranged,listed", "listed"])
  same(asked, [
    [m.memory, 100, 40],
    [m.memory, 0, 65536]
  ])
})

describe("a fence of pretend work", () => {
  it("keeps its status once it has settled, until it is destroyed", () => {
    const r = rig()
    const submit = () => Array.from({ length: 70 }, () => run(r.sim.submit()))
    const [done, lost] = [submit(), submit()]
    run(r.sim.complete(done.at(-1)))
    same(lost.map(r.device.fenceStatus), Array(70).fill(false))
    run(r.sim.loseDevice)
    const [destroyed] = done.splice(33, 1)
    r.device.destroyFence(destroyed)
    same(done.map(r.device.fenceStatus), Array(69).fill(true))
    same(lost.map(r.device.fenceStatus), Array(70).fill("DeviceLost"))
    for (const stale of [destroyed, lost.at(-1) + 1n]) assert.throws(() => r.device.fenceStatus(stale), "-parameter")
  })

  it("holds no memory once it has finished", () => {
    setFlagsFromString("--expose-gc")
    const collect = runInNewContext("gc")
    const r = rig({ logLimit: 0 })
    const usedAfter = (count) => {
      for (let i = 0; i < count; i++) {
        const fence = run(r.sim.submit())
        r.device.watchFence(fence, () => {})
        run(r.sim.complete(fence))
      }
      collect()
      return process.memoryUsage().heapUsed
    }
    const before = usedAfter(5000)
    // A kept fence takes over 100 bytes.
    assert.isBelow((usedAfter(20_000) - before) / 20_000, 30)
  })
})

describe("the index of ranges", () => {
  it("finds what a plain list finds", () => {
    const span = FastCheck.tuple(FastCheck.nat(200), FastCheck.integer({ min: 1, max: 40 }))
    const steps = FastCheck.array(FastCheck.tuple(span, span, FastCheck.nat(60)), { size: "large" })
    const property = FastCheck.property(steps, (steps) => {
      const [spans, list] = [new Spans(), new Map()]
      for (const [owner, [[start, size], [from, length], victim]] of steps.entries()) {
        spans.add(owner, { start, end: start + size })
        list.set(owner, { start, end: start + size })
        for (const index of [spans, list]) index.delete(victim)
        const expected = [...list].filter(([, { end, start }]) => start < from + length && from < end)
        same(
          spans.within(from, from + length).map(({ owner }) => owner),
          expected.sort(([, a], [, b]) => a.start - b.start).map(([owner]) => owner)
        )
        const covered = expected[0] && {
          start: Math.max(from, expected[0][1].start),
          end: Math.min(from + length, Math.max(...expected.map(([, { end }]) => end)))
        }
        same(spans.covered(from, from + length), covered)
      }
    })
    FastCheck.assert(property, { seed: 1, numRuns: 50 })
  })

  it("stays flat when ranges come in order", () => {
    const spans = new Spans()
    for (let start = 0; start < 50_000; start++) spans.add(start, { start, end: start + 1 })
    const height = (tree) => (tree === undefined ? 0 : 1 + Math.max(height(tree.left), height(tree.right)))
    assert.isBelow(height(spans.root), 4 * Math.log2(50_000))
  })
})
