/** Runs passes as Effects: the waiting, the interruption, and telling the owners. */
import { type DeviceError, DeviceLost, type InvalidHandle } from "@heapwright/core"
import * as Effect from "effect/Effect"
import type { Progress, StepError } from "../../Defragmentation.js"
import { attempt } from "../attempt.js"
import { Copies } from "./copying.js"
import type { PassRecord, Run } from "./Run.js"

/** Makes the pass's moves and tells their owners. No owner is left untold, whatever another's callback does. */
export const commit = (run: Run, pass: PassRecord): Effect.Effect<Progress, InvalidHandle> =>
  attempt(() => run.end(pass, true)).pipe(
    Effect.map((moved) => moved.flatMap((record) => [...(record.attachments?.moveListeners ?? [])])),
    Effect.flatMap((listeners) => Effect.forEach(listeners, (listener) => Effect.exit(Effect.suspend(listener)))),
    Effect.flatMap((exits) => Effect.all(exits, { discard: true })),
    Effect.map(() => run.progress),
    Effect.uninterruptible
  )

/** Submits the pass's copies. `finished` is called once the device is done with them, unless this fails. */
const submitCopies = (
  run: Run,
  pass: PassRecord,
  finished: (lost: boolean) => void
): DeviceError | DeviceLost | undefined => {
  const { device, pending } = run.engine
  const copies = new Copies()
  let failure: DeviceError | undefined
  for (const move of pass.moves) if (!move.cancelled) failure ??= copies.add(move)
  const fence = failure !== undefined || copies.commands.length === 0 ? undefined : run.engine.submit(copies.commands)
  if (typeof fence !== "bigint") {
    copies.close()
    if (fence === undefined && failure === undefined) finished(false)
    return fence ?? failure
  }
  copies.submitted(fence)
  pending.afterFence(fence, (lost) => {
    device.destroyFence(fence)
    copies.close()
    finished(lost !== undefined)
  })
  return undefined
}

/** One automatic pass. If it is interrupted its moves are dropped, once the device has finished with their ranges. */
export const step = (run: Run): Effect.Effect<Progress, StepError> =>
  Effect.suspend(() => {
    let pass: PassRecord | undefined
    let copying = false
    let abandoned = false
    const drop = (): void => {
      abandoned = true
      if (pass !== undefined && !copying) run.end(pass, false)
    }
    return Effect.async<PassRecord, StepError>((resume) => {
      const begun = run.begin(true)
      if (begun instanceof Error) return resume(Effect.fail(begun))
      pass = begun
      copying = true
      const failure = submitCopies(run, begun, (lost) => {
        copying = false
        if (abandoned) drop()
        else resume(lost ? Effect.fail(new DeviceLost({ call: "defragment" })) : Effect.succeed(begun))
      })
      if (failure === undefined) return
      copying = false
      resume(Effect.fail(failure))
    }).pipe(
      Effect.flatMap((copied) => commit(run, copied)),
      Effect.onError(() => Effect.sync(drop))
    )
  }).pipe(Effect.withSpan("heapwright.defragment.pass", { captureStackTrace: false }))
