/** How a test names the calls that are to fail. */
import type { Device } from "@heapwright/allocator"
import type { CallName, FallibleQuery, OptionalCall } from "./calls.js"

/** One call to come. */
export interface When {
  /** Count only calls of this kind. Default: all that are logged. */
  readonly call?: CallName | undefined
  /** Counted from now. Default 1, the next. */
  readonly nth?: number | undefined
}

/** Calls that will fail. If the call that is meant cannot have the failure, the next one that can gets it. */
export interface Fault extends Omit<When, "call"> {
  /** Count only calls of this kind. Default: all that are logged. */
  readonly call?: CallName | FallibleQuery | OptionalCall | undefined
  /** Default: the call's usual one. `"DeviceLost"` loses the device for good. */
  readonly failure?: Device.Failure | undefined
  /** How many calls in a row fail, up to `Infinity`. Default 1. */
  readonly times?: number | undefined
}
