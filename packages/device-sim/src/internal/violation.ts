import { RuleViolation } from "../RuleViolation.js"

/** `rule` is a VUID without its prefix. */
export const broken = (rule: string, reason: string): RuleViolation =>
  new RuleViolation({ vuid: `VUID-${rule}`, reason })

export const unassigned = (rule: string, reason: string): RuleViolation =>
  new RuleViolation({ vuid: `UNASSIGNED-${rule}`, reason })
