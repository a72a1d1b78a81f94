/** Puts a page in its file whole or not at all, and never in the place of an input. */
import { quote } from "@heapwright/core/internal/show"
import * as Effect from "effect/Effect"
import { randomUUID } from "node:crypto"
import * as Fs from "node:fs"
import * as Path from "node:path"
import { type CommandError, systemError } from "../CommandError.js"
import { isStdin } from "../input/source.js"

const statOf = (file: string | number): Fs.BigIntStats | undefined =>
  typeof file === "number"
    ? Fs.fstatSync(file, { bigint: true })
    : Fs.statSync(file, { bigint: true, throwIfNoEntry: false })

/** It sees through links and other spellings of a path. */
const isSame = (stats: Fs.BigIntStats, file: string | number): boolean => {
  const other = statOf(file)
  return other?.dev === stats.dev && other.ino === stats.ino
}

/** The file behind any symbolic links, even if it does not exist yet, so that a link stays a link. */
const behindLinks = (path: string): string =>
  Fs.lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()
    ? behindLinks(Path.resolve(Fs.realpathSync(Path.dirname(path)), Fs.readlinkSync(path)))
    : path

/** Writes a new file beside the target, hands it to `use`, and leaves nothing of it behind. */
const withNeighbour = (target: string, text: string, use: (file: string) => void): void => {
  const file = `${Path.dirname(target)}${Path.sep}.heapwright-${randomUUID()}.tmp`
  const descriptor = Fs.openSync(file, "wx")
  try {
    try {
      Fs.writeFileSync(descriptor, text)
    } finally {
      Fs.closeSync(descriptor)
    }
    use(file)
  } finally {
    Fs.rmSync(file, { force: true })
  }
}

const objection = (
  path: string,
  existing: Fs.BigIntStats | undefined,
  inputs: ReadonlyArray<string>
): string | false => {
  if (existing?.isDirectory() || path.endsWith("/") || path.endsWith(Path.sep)) return "it is a folder"
  if (existing === undefined || existing.isCharacterDevice()) return false
  if (inputs.some((input) => isSame(existing, isStdin(input) ? 0 : input))) return "it is an input of this command"
  if (isSame(existing, 1)) return "standard output goes there"
  // `--report *.jsonl` would make one trace the page of the next.
  return (
    existing.size > 0 &&
    /\.(jsonl?(\.gz)?|gfxr)$/i.test(path) &&
    `that would replace a ${/r$/i.test(path) ? "capture" : "JSON file"}`
  )
}

/** Throws if the page cannot or must not go there, and otherwise gives the function that writes it. */
const prepare = (path: string, inputs: ReadonlyArray<string>): ((html: string) => void) => {
  const existing = statOf(path)
  const reason = objection(path, existing, inputs)
  if (reason !== false) throw new Error(reason)
  if (existing !== undefined) Fs.accessSync(path, Fs.constants.W_OK)
  // A device or a pipe is written to, never replaced.
  if (existing?.isFile() === false) return (html) => Fs.writeFileSync(path, html)
  const target = behindLinks(path)
  withNeighbour(target, "", () => {})
  return (html) =>
    withNeighbour(target, html, (file) => {
      if (existing !== undefined) Fs.chmodSync(file, Number(existing.mode) & 0o777)
      Fs.renameSync(file, target)
    })
}

/** Checks now that a page can be saved at `path`, changing nothing, and gives the function that saves it. */
export const reserveDestination = (
  path: string,
  inputs: ReadonlyArray<string>
): Effect.Effect<(html: string) => Effect.Effect<void, CommandError>, CommandError> => {
  const failed = systemError(`write the page to ${quote(path)}`)
  return Effect.map(
    Effect.try({ try: () => prepare(path, inputs), catch: failed }),
    (write) => (html) => Effect.try({ try: () => write(html), catch: failed })
  )
}
