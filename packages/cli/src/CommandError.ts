/** The one way in which a command fails. */
import * as Data from "effect/Data"
import { getSystemErrorMap } from "node:util"

/** What the process tells its caller. */
export const exitCodes = { done: 0, requestFailed: 1, badInput: 2, bug: 3 } as const

/** A message for standard error. Its default exit code is `badInput`. */
export class CommandError extends Data.TaggedError("CommandError")<{
  readonly message: string
  readonly exitCode?: number
}> {}

/** A refusal of the command line or of an input. Each argument is a line. */
export const refusal = (...lines: ReadonlyArray<string>): CommandError =>
  new CommandError({ message: lines.join("\n") })

/** Explains an error of the operating system, without Node's code, call and path. */
export const systemError =
  (action: string) =>
  (cause: unknown): CommandError => {
    const errno = cause instanceof Error && "errno" in cause ? Number(cause.errno) : 0
    const reason = getSystemErrorMap().get(errno)?.[1] ?? (cause instanceof Error ? cause.message : String(cause))
    return refusal(`Cannot ${action}: ${reason}.`)
  }
