/** Streams a capture's text into events. Every fault is thrown as a refusal. */
import { InvalidReport } from "../../Errors.js"
import { ChunkDecoder } from "../ChunkDecoder.js"
import { excessOf } from "../jsonLimits.js"
import { isNode, type Node, readNode } from "../report/jsonFields.js"
import { refuse } from "../report/refusal.js"
import { show } from "../show.js"
import type { Event } from "./objects.js"
import { type Doubt, Program } from "./Program.js"
import { Records } from "./Records.js"

/** Where each version has a call: `vkFunc` before 1.0, and `function` or `meta` since. */
const callKeys = ["vkFunc", "function", "meta"]
const recordKeys = ["header", "index", ...callKeys, "annotation", "state", "frame"]

const opening = new RegExp(`^(?:[\\s[]|gfxrecon\\].*\\n)*\\{\\s*"(?:${recordKeys.join("|")})"\\s*:`)

/** Whether a file that starts like this is a capture in JSON. */
export const startsCapture = (text: string): boolean => opening.test(text) && !text.includes('"heapwrightTrace"')

const anyCall = /"name"\s*:\s*"vk/
const suffix = /2?(?:KHR|EXT|ANDROID)?$/

/** Before 1.0, floats are printed as C does, and enumerators in an array have no quotes. */
const bareWord = /(?<=[:[,])(?:-?nan(?:\(ind\))?|-?inf|Unhandled \w{1,99}|VK_\w{1,99})(?=[,\]}])/g
/** Nor are most control characters in a name escaped. */
// eslint-disable-next-line no-control-regex
const control = /[\x01-\x08\x0b\x0c\x0e-\x1f]/g
const longestMended = 2 ** 20

const mended = (text: string): string =>
  text.replace(bareWord, "null").replace(control, (character) => JSON.stringify(character).slice(1, -1))

/** A name or a map comes after the binding that it bears on, so this many events wait, and two for each live object. */
const lookahead = 4096

/** A chunk is taken in pieces, so that a whole file never becomes one string. */
const pieceLength = 2 ** 20

const count = (number: number, noun: string): string => `${number} ${noun}${number === 1 ? "" : "s"}`

const doubtNotices: Readonly<Record<Doubt, (times: number) => string>> = {
  estimated: (times) =>
    `The capture lacks the driver's requirements for ${count(times, "resource")}; the sizes are estimated.`,
  aliased: () => "Some resources share their bytes with others. Each is counted whole.",
  unknown: (times) => `Left out: ${count(times, "binding")} of objects that were made before the capture starts.`,
  sparse: () => "Sparse resources are left out, though their memory counts as the program's.",
  swapchain: () => "The swapchain's images are not counted: the driver allocates them.",
  refused: (times) => `The captured driver refused ${count(times, "allocation")} of the program's.`
}

const parse = (text: string): unknown => {
  const excess = excessOf(text)
  if (excess !== undefined) refuse("too-large", `The record ${excess}.`)
  for (const mend of text.length > longestMended ? [false] : [false, true]) {
    try {
      return JSON.parse(mend ? mended(text) : text)
    } catch {
      continue
    }
  }
  return refuse("syntax", `Invalid JSON: ${show(text)}`)
}

/** Its memory depends on what is live in the program, never on the capture's length. */
export class Importer<A> {
  private queue: Array<Event> = []
  private readonly ready: Array<A> = []
  /** The index of the first event in the queue that still waits. */
  private next = 0
  readonly program = new Program((event) => this.queue.push(event))
  private readonly decoder = new ChunkDecoder()
  /** Most records are draws and the like, and are passed over without being parsed. */
  private readonly wanted = new RegExp(
    `"name"\\s*:\\s*"(?:${Object.keys(this.program.calls).join("|")})${suffix.source.slice(0, -1)}"`
  )
  private readonly records = new Records({
    ignores: (start) => anyCall.test(start) && !this.wanted.test(start),
    record: (text, line) => this.apply(text, line)
  })
  private hasCalls = false
  /** The line of a last record that is cut off. It is known at the end. */
  cutLine: number | undefined

  /** `read` sees each event when it has waited long enough, a moment that does not depend on the chunks. */
  constructor(private readonly read: (event: Event) => A | undefined) {}

  /** Whether some bytes were not UTF-8, and were read as Windows-1252. */
  get guessed(): boolean {
    return this.decoder.guessed
  }

  /** What `read` made of the events that this chunk lets go. */
  push(chunk: Uint8Array | string): Array<A> {
    for (let at = 0; at < chunk.length; at += pieceLength) {
      const end = at + pieceLength
      this.records.push(typeof chunk === "string" ? chunk.slice(at, end) : this.decoder.decode(chunk.subarray(at, end)))
    }
    return this.ready.splice(0)
  }

  /** The same for those that were still waiting. */
  end(): Array<A> {
    this.records.push(this.decoder.decode())
    this.cutLine = this.records.end()
    if (!this.hasCalls) refuse("unrecognised", "It has no Vulkan calls. A capture is the JSON of `gfxrecon-convert`.")
    this.release(0)
    return this.ready.splice(0)
  }

  /** What the program's own figures leave out or rest on. */
  notices(): Array<string> {
    return [
      ...(this.program.allocateCalls === 0
        ? ["The capture has no allocation at all. It may have ended too early."]
        : []),
      ...[...this.program.doubts].map(([doubt, times]) => doubtNotices[doubt](times))
    ]
  }

  /** What a replay on another GPU rests on, with the notices. */
  assumptions(): Array<string> {
    const hosts = [...this.program.hosts]
    const driver = hosts.length === 1 && hosts[0]?.name !== undefined ? `, ${show(hosts[0].name)}` : ""
    const evidence = hosts.every((gpu) => gpu?.layout !== undefined)
      ? "its memory type, its usage flags and whether it was mapped"
      : "its usage flags and whether it was mapped, since the capture does not state the memory types"
    return [
      `Sizes and alignments come from the captured driver${driver}. Another driver's differ, most of all for images.`,
      `What each resource's memory is for is inferred from ${evidence}.`,
      ...(hosts.length > 1 ? [`The program used ${hosts.length} GPUs, and their resources are taken together.`] : []),
      ...this.notices()
    ]
  }

  private apply(text: string, line: number): void {
    if (!this.wanted.test(text)) {
      this.hasCalls ||= anyCall.test(text)
      return
    }
    this.program.line = line
    let name = ""
    try {
      const record = readNode("The record", parse(text))
      const call = callKeys.map((key) => record[key]).find(isNode)
      if (typeof call?.["name"] !== "string") return
      name = call["name"].slice(0, 64).replace(suffix, "")
      if (Object.hasOwn(this.program.calls, name)) this.call(name, call)
    } catch (error) {
      if (!(error instanceof InvalidReport)) throw error
      refuse(error.problem, name === "" ? error.reason : `In ${name}: ${error.reason}`, line)
    }
    this.release(lookahead + 2 * this.program.size)
  }

  private call(name: string, { args, return: result }: Node): void {
    this.hasCalls = true
    const failed = typeof result === "string" && result.startsWith("VK_ERROR")
    // A present that finds its window resized has still ended a frame.
    if (!failed || name === "vkQueuePresent") this.program.calls[name]!(readNode("args", args))
    else if (name === "vkAllocateMemory") this.program.doubt("refused")
  }

  private release(keep: number): void {
    while (this.queue.length - this.next > keep) {
      const result = this.read(this.queue[this.next++]!)
      if (result !== undefined) this.ready.push(result)
    }
    if (2 * this.next < this.queue.length) return
    this.queue = this.queue.slice(this.next)
    this.next = 0
  }
}

/** What to say of a file that stops early. */
export const cutNotice = (subject: string, line: number | undefined): string =>
  `${subject} is cut off${line === undefined ? "" : ` in line ${line}`}, as after a crash. ` +
  "The results are those of the lines before."
