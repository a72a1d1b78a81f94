import * as Data from "effect/Data"

/**
 * A broken Vulkan rule. The device throws it before it changes anything, so in an Effect it is a defect. Undefined
 * behaviour that the specification gives no VUID has a name that starts with `UNASSIGNED-`.
 */
export class RuleViolation extends Data.TaggedError("RuleViolation")<{
  /** Such as `"VUID-vkMapMemory-memory-00678"`. */
  readonly vuid: string
  /** What was wrong, with the figures. */
  readonly reason: string
}> {
  override get message(): string {
    return `${this.vuid}: ${this.reason}.`
  }
}
