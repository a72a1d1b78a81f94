/**
 * Interrupts a program from inside a device call, so that it stops there.
 *
 * A fiber sees its own interruption at its next step. But when a child made the call, the news must come down from the
 * root, and a synchronous child would be far ahead by then. So this scheduler makes fibers yield until it reaches them.
 */
import * as Cause from "effect/Cause"
import * as Fiber from "effect/Fiber"
import * as FiberId from "effect/FiberId"
import * as FiberRef from "effect/FiberRef"
import * as Option from "effect/Option"
import * as Scheduler from "effect/Scheduler"

type AnyFiber = Fiber.RuntimeFiber<unknown, unknown>

/** The news may never reach a fiber, such as a daemon, or may need its help on the way, so each waits only so long. */
const turnsHeld = { caller: 1024, other: 64 }

export class Interrupter implements Scheduler.Scheduler {
  private turnsLeft: WeakMap<AnyFiber, number> | undefined

  interrupt(root: AnyFiber): void {
    const caller = Option.getOrElse(Fiber.getCurrentFiber(), () => root)
    this.turnsLeft = new WeakMap([[caller, turnsHeld.caller]])
    root.unsafeInterruptAsFork(FiberId.none)
  }

  shouldYield(fiber: AnyFiber): number | false {
    if (this.turnsLeft !== undefined) {
      const reached = !Cause.isEmpty(fiber.getFiberRef(FiberRef.interruptedCause))
      const turns = reached ? 0 : (this.turnsLeft.get(fiber) ?? turnsHeld.other)
      this.turnsLeft.set(fiber, Math.max(turns - 1, 0))
      if (turns > 0) return 0
    }
    return Scheduler.defaultScheduler.shouldYield(fiber)
  }

  scheduleTask(task: Scheduler.Task, priority: number, fiber?: AnyFiber): void {
    Scheduler.defaultScheduler.scheduleTask(task, priority, fiber)
  }
}
