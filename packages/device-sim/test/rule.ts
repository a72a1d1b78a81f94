import { assert, it } from "@effect/vitest"
import { Cause, Effect } from "effect"
import { DeviceSim } from "../src/index.js"
import { rig, run } from "./rig.js"

/** `prepare` makes valid calls and returns the one that breaks the rule. */
export const rule = (name, prepare, options, changes) => {
  const vuid = name.startsWith("UNASSIGNED") ? name : `VUID-${name}`
  it(`throws ${vuid}, records it and changes nothing`, () => {
    const r = rig(options, changes)
    const call = prepare(r, r.device)
    const state = () => run(Effect.all([r.sim.live, r.sim.pendingFences, r.sim.hazards]))
    const before = state()
    const error = Cause.squash(run(Effect.cause(Effect.sync(call))))
    assert.instanceOf(error, DeviceSim.RuleViolation)
    assert.strictEqual(error.vuid, vuid)
    assert.include(error.message, vuid)
    assert.deepStrictEqual(run(r.sim.violations), [error])
    assert.deepStrictEqual(state(), before)
  })
}

/** Evaluates the arguments now and makes the call later. */
export const later =
  (call, ...args) =>
  () =>
    call(...args)
