/** Automatic runs in the background, and manual passes that stay open while everything else goes on. */
import { Effect, Exit, Scope } from "effect"
import { Defragmentation } from "heapwright/allocator"
import assert from "node:assert/strict"
import { interruptAtSubmit } from "./invariants.js"
import { copyErrors, mapErrors, placeOf, type Weighted, type World } from "./World.js"

const anyLimits = ({ dice, pools }: World) => ({
  pool: dice.chance(0.2) ? dice.pick(pools.filter(({ pool }) => pool.algorithm !== "linear"))?.pool : undefined,
  maxBytesPerPass: dice.maybe(0.3, dice.between(1000, 100_000)),
  maxMovesPerPass: dice.maybe(0.3, dice.between(1, 4)),
  rehome: dice.maybe(0.5, true)
})

/** A run in steps is taken up again after an interruption or a fault. */
const runAutomatically = (world: World) => {
  const { dice } = world
  if ([...world.fibers.values()].filter((label) => label === "defragment").length >= 2) return
  const limits = anyLimits(world)
  const allowed = () => [...(limits.pool ? ["InvalidHandle"] : []), ...(world.deviceLost ? ["DeviceLost"] : [])]
  const stepped = dice.chance(0.5) ? world.get(Defragmentation.make(limits)) : undefined
  const effect = stepped ? Effect.repeat(stepped.step, { until: ({ done }) => done }) : Defragmentation.run(limits)
  const start = () =>
    world.start("defragment", effect, allowed, copyErrors, ({ tag, value }) => {
      if (value === undefined) {
        if (stepped === undefined || world.isEnding || tag === "InvalidHandle") return
        world.note("defragment: taken up again")
        return void start()
      }
      assert.ok(value.done)
      assert.ok(value.moves + value.skipped <= value.passes * (limits.maxMovesPerPass ?? 1e9), "moves per pass")
      assert.ok(value.movedBytes <= value.passes * (limits.maxBytesPerPass ?? 1e9), "bytes per pass")
      if (value.skipped > 0) world.note("defragment: dropped a move")
      if (value.releasedBytes > 0) world.note("defragment: released memory")
    })
  const fiber = start()
  if (dice.chance(0.2)) interruptAtSubmit(world, fiber)
}

const beginPass = (world: World) => {
  const { dice, sim } = world
  const [limits, scope] = [anyLimits(world), world.newScope()]
  const begin = Effect.flatMap(Defragmentation.make(limits), ({ beginPass }) => beginPass)
  const pass = world.patiently("beginPass", Scope.extend(begin, scope), mapErrors).value
  if (pass === undefined) return
  const opened = { scope, end: pass.end }
  world.pass = opened
  assert.ok(pass.moves.length <= (limits.maxMovesPerPass ?? Infinity), "moves per pass")
  const bytes = pass.moves.reduce((all, { allocation }) => all + allocation.size, 0)
  assert.ok(bytes <= (limits.maxBytesPerPass ?? Infinity), "bytes per pass")
  for (const { allocation, destination, refuse } of pass.moves) {
    const entry = world.live.find((it) => it.allocation === allocation)
    // Closing or resetting a pool frees the destinations in it too.
    const holds = () => world.pass === opened && entry!.state === "live"
    if (entry !== undefined) world.claims.push({ ...placeOf(destination), entry, holds })
    if (entry?.bytes === undefined || entry.image || entry.inTransfer || dice.chance(0.15)) {
      world.attempt("refuse", refuse)
    } else {
      world.get(Effect.flatMap(sim.read(allocation), (copy) => sim.write(destination, copy)))
    }
  }
}

export const endPass = (world: World) => {
  const { pass } = world
  if (pass === undefined) return
  const wanted = world.dice.chance(0.8)
  if (wanted) world.attempt("end pass", pass.end)
  world.attempt(wanted ? "close pass" : "abandon pass", Scope.close(pass.scope, Exit.void))
  world.mustFail("end pass", pass.end, "InvalidHandle")
  world.pass = undefined
}

export const defragmenting: Weighted = [
  [3, runAutomatically],
  [4, (world) => (world.pass === undefined ? world.dice.chance(0.4) && beginPass(world) : endPass(world))]
]
