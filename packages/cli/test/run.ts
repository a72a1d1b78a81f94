/** Runs the command in this process, on streams of the test's own. */
import * as Effect from "effect/Effect"
import { mkdtempSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { Readable } from "node:stream"
import { onTestFinished } from "vitest"
import { main } from "../src/main.js"
import { Stdio } from "../src/Stdio.js"

export const capture = (stdin: string | Iterable<Uint8Array> = "", terminal = false) => {
  const written = { stdout: "", stderr: "" }
  const output = (name: keyof typeof written) => ({
    isTerminal: terminal,
    write: (text: string) => Effect.sync(() => void (written[name] += text))
  })
  const stdio: Stdio = {
    stdin: () => Readable.from(typeof stdin === "string" ? [Buffer.from(stdin)] : stdin, { objectMode: false }),
    stdinIsTerminal: terminal,
    stdout: output("stdout"),
    stderr: output("stderr"),
    colour: terminal
  }
  return { stdio, written }
}

export const run = async (words: ReadonlyArray<string>, stdin?: string | Iterable<Uint8Array>, terminal?: boolean) => {
  const { stdio, written } = capture(stdin, terminal)
  const code = await Effect.runPromise(Effect.provideService(main(words), Stdio, stdio))
  return { code, ...written, json: () => JSON.parse(written.stdout) }
}

/** A folder for one test. `file` gives a path in it, and writes the file if there is content. */
export const scratch = () => {
  const folder = mkdtempSync(join(tmpdir(), "heapwright-cli-"))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  const file = (name: string, content?: string | Uint8Array) => {
    if (content !== undefined) writeFileSync(join(folder, name), content)
    return join(folder, name)
  }
  return { folder, file }
}

export const corpus = process.env.HEAPWRIGHT_CORPUS
