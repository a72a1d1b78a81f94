/** The standard streams, as a service. */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type { Readable } from "node:stream"
import { isatty } from "node:tty"
import { type CommandError, systemError } from "./CommandError.js"
import { clip, plainLines } from "./plain.js"

/** Standard output or standard error. */
export interface Output {
  readonly write: (text: string) => Effect.Effect<void, CommandError>
  /** Whether it is a terminal that understands escape codes. */
  readonly isTerminal: boolean
}

/** The service. */
export interface Stdio {
  readonly stdin: () => Readable
  readonly stdinIsTerminal: boolean
  readonly stdout: Output
  readonly stderr: Output
  /** Whether standard output takes colour. */
  readonly colour: boolean
}

/** The tag of the service. */
export const Stdio: Context.Tag<Stdio, Stdio> = Context.GenericTag<Stdio>("heapwright/cli/Stdio")

/** A reader that has gone, as `head` does, is no failure: the rest is dropped. */
const outputOf = (stream: NodeJS.WriteStream, name: string): Output => {
  let readerHasGone = false
  // Each write's callback gets the error.
  stream.on("error", () => {})
  return {
    isTerminal: stream.isTTY && process.env.TERM !== "dumb",
    write: (text) =>
      Effect.async((resume) => {
        stream.write(text, (error?: NodeJS.ErrnoException | null) => {
          readerHasGone ||= error?.code === "EPIPE" || error?.code === "ECONNRESET"
          resume(error && !readerHasGone ? Effect.fail(systemError(`write to ${name}`)(error)) : Effect.void)
        })
      })
  }
}

/** The streams of this process. */
export const ofProcess = (): Stdio => {
  const stdout = outputOf(process.stdout, "standard output")
  return {
    stdin: () => process.stdin,
    stdinIsTerminal: isatty(0),
    stdout,
    stderr: outputOf(process.stderr, "standard error"),
    colour: stdout.isTerminal && !process.env.NO_COLOR
  }
}

/** Writes lines to standard output. Text from a file must have been through `plain`. */
export const print = (lines: ReadonlyArray<string>): Effect.Effect<void, CommandError, Stdio> =>
  Effect.flatMap(Stdio, ({ stdout }) => stdout.write(`${lines.join("\n")}\n`))

/** Writes a value to standard output as JSON that is safe to show on a terminal. */
export const printJson = (value: object): Effect.Effect<void, CommandError, Stdio> =>
  print([
    plainLines(JSON.stringify(value, (_, field: unknown) => (typeof field === "string" ? clip(field) : field), 2))
  ])

/** Writes a message to standard error. If that fails, there is nowhere left to say so. */
export const complain = (message: string): Effect.Effect<void, never, Stdio> =>
  Effect.ignore(Effect.flatMap(Stdio, ({ stderr }) => stderr.write(`heapwright: ${plainLines(message)}\n`)))
