/** Checks for an allocator that was made with the `debug` option. */
import type { InvalidRequest, MemoryOverrun } from "@heapwright/core"
import { invalid } from "@heapwright/core/internal/fields"
import type * as Effect from "effect/Effect"
import type { Allocator } from "./Allocator.js"
import { attemptWith } from "./internal/service/gate.js"
import { allRecords } from "./internal/service/lifecycle.js"

/**
 * Checks the guard margins of every live allocation, and fails with each overrun that it finds or that a free has
 * found since the last check. Any that are left unreported make the allocator's close die.
 */
export const checkMargins: Effect.Effect<void, MemoryOverrun | InvalidRequest, Allocator> = attemptWith(
  "Debug.checkMargins",
  ({ debug, lists }) =>
    debug === undefined || debug.margin === 0
      ? invalid("debug", debug?.margin, "there are no margins to check; make the allocator with debug: true")
      : debug.report(allRecords(lists))
)
