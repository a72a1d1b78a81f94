/** Runs passes as Effects: the waiting, the interruption, and telling the owners. */
import { DeviceLost, type InvalidHandle, type InvalidRequest } from "@heapwright/core"
import * as Effect from "effect/Effect"
import type { Progress } from "../../shapes/defragmentation.js"
import type { AllocationRecord, Dependent } from "../allocation/AllocationRecord.js"
import type { Lifetimes } from "../allocation/Lifetimes.js"
import type { Link } from "../base/Chain.js"
import { attempt } from "../effects/attempt.js"
import { awaitFences } from "../effects/fences.js"
import type { MapFailure } from "../mapping/Maps.js"
import { Copies, type CopyFailure } from "./copying.js"
import type { PassRecord, Run } from "./Run.js"

type StepFailure = InvalidRequest | InvalidHandle | MapFailure | DeviceLost

/** An owner's wish to hear of each move. */
export class MoveListener implements Dependent {
  spent = false
  private readonly link: Link<Dependent>

  constructor(
    private readonly lifetimes: Lifetimes,
    private readonly record: AllocationRecord,
    readonly moved: Effect.Effect<void>
  ) {
    this.link = record.attach().dependents.push(this)
  }

  end(): undefined {
    if (!this.spent) this.lifetimes.detach(this.record, this.link)
    this.spent = true
  }

  freed = this.end
  gone = this.end
}

/** Makes the pass's moves and tells their owners. No owner is left untold, whatever another's callback does. */
export const commit = (run: Run, pass: PassRecord): Effect.Effect<Progress, InvalidHandle> =>
  attempt(() => run.end(pass, true)).pipe(
    Effect.map((moved) => moved.flatMap((record) => record.dependents(MoveListener))),
    Effect.flatMap((listeners) => Effect.forEach(listeners, ({ moved }) => Effect.exit(moved))),
    Effect.flatMap((exits) => Effect.all(exits, { discard: true })),
    Effect.map(() => run.progress),
    Effect.uninterruptible
  )

/** Waits for the copies of any pass that was interrupted, so that the next finds their allocations free to move. */
export const afterAbandoned = ({ yard }: Run): Effect.Effect<void> =>
  Effect.suspend(() =>
    yard.abandoned.size === 0 ? Effect.void : awaitFences(yard.resources.register.timeline, () => yard.abandoned)
  )

/** Submits the pass's copies, if it has any, and gives their fence. `finished` is called when that is signalled. */
const submitCopies = (
  { yard: { resources } }: Run,
  pass: PassRecord,
  finished: (lost: boolean) => void
): bigint | CopyFailure | DeviceLost | undefined => {
  const { device, timeline } = resources.register
  const copies = new Copies(resources)
  let result: bigint | CopyFailure | DeviceLost | undefined
  try {
    for (const move of pass.moves) if (!move.cancelled) result ??= copies.add(move)
    if (result !== undefined || copies.commands.length === 0) return result
    result = timeline.track(device.submit(copies.commands), (lost) => {
      copies.close()
      finished(lost)
    })
    if (typeof result === "bigint") copies.submitted(result)
    return result
  } finally {
    if (typeof result !== "bigint") copies.close()
  }
}

/** One automatic pass. If it is interrupted its moves are dropped, once the device has finished with their ranges. */
export const step = (run: Run): Effect.Effect<Progress, StepFailure> =>
  Effect.flatMap(afterAbandoned(run), () => {
    const { abandoned } = run.yard
    let pass: PassRecord | undefined
    let fence: bigint | undefined
    const drop = (): void => {
      if (fence !== undefined) abandoned.add(fence)
      else if (pass !== undefined) run.end(pass, false)
    }
    return Effect.async<PassRecord, StepFailure>((resume) => {
      const begun = run.begin(true)
      if (begun instanceof Error) return resume(Effect.fail(begun))
      pass = begun
      const result = submitCopies(run, begun, (lost) => {
        const wasAbandoned = abandoned.delete(fence!)
        fence = undefined
        if (wasAbandoned) drop()
        else resume(lost ? Effect.fail(new DeviceLost({ call: "defragment" })) : Effect.succeed(begun))
      })
      if (typeof result === "bigint") fence = result
      else resume(result === undefined ? Effect.succeed(begun) : Effect.fail(result))
    }).pipe(
      Effect.flatMap((copied) => commit(run, copied)),
      Effect.onError(() => Effect.sync(drop))
    )
  }).pipe(Effect.withSpan("heapwright.defragment.pass", { captureStackTrace: false }))
