import * as Schema from "effect/Schema"
import { externalTypes, hostAccesses, kinds, usages } from "./request.js"

const optionalNumber = Schema.optional(Schema.Number)
const optionalFlag = Schema.optional(Schema.Boolean)

/** The shape of a request. Its values and their combinations are for `checkAllocation` to judge. */
export const Fields = Schema.Struct({
  size: Schema.Number,
  alignment: optionalNumber,
  kind: Schema.optional(Schema.Literal(...kinds)),
  usage: Schema.optional(Schema.Literal(...usages)),
  memoryTypeBits: optionalNumber,
  requiredFlags: optionalNumber,
  preferredFlags: optionalNumber,
  hostAccess: Schema.optional(Schema.Literal(...hostAccesses)),
  allowTransferInstead: optionalFlag,
  transferOnly: optionalFlag,
  tileMemory: optionalFlag,
  dedicated: Schema.optional(Schema.Literal(true, false, "preferred")),
  neverAllocate: optionalFlag,
  withinBudget: optionalFlag,
  mapped: optionalFlag,
  canBecomeLost: optionalFlag,
  canMakeOtherLost: optionalFlag,
  movable: optionalFlag,
  priority: optionalNumber,
  exportable: Schema.optional(Schema.Literal(...externalTypes)),
  name: Schema.optional(Schema.String)
})
