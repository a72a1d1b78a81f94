/**
 * One memory section of `vulkaninfo`'s text. Its layouts:
 *
 * - early 1.0: `memoryTypeCount = 2`, types before heaps, decimal numbers, and no heap flags;
 * - later 1.0: flags in hexadecimal and by name, and each size in decimal and hexadecimal;
 * - early 1.1: heaps before types, then what each type is `usable for`;
 * - from 1.1.124: `memoryTypes: count = 2`, and names without `VK_`.
 *
 * Pasting loses indentation and loaders print between lines, so lines are known by their words alone.
 */
import type { MemoryHeap, MemoryType } from "../../DeviceProfile.js"
import * as HeapFlag from "../../HeapFlag.js"
import * as MemoryProperty from "../../MemoryProperty.js"
import { show } from "../show.js"
import type { Gpu } from "./gpu.js"
import { refuse } from "./refusal.js"
import { heapBit, propertyBit, toAmount, toUint32 } from "./values.js"

type Kind = "Heap" | "Type"

interface Entry {
  readonly kind: Kind
  readonly title: string
  readonly line: number
  readonly fields: Map<string, number>
  /** The optional parts seen, by which a last entry is compared with the first. */
  readonly parts: Set<"colon" | "hex" | "usable" | "linear">
  /** The bits that are listed by name, how many lines list them, and how many should. */
  named: number
  names: number
  statedNames: number
}

/** What follows a section's last line: more of the report, at least a line end, or nothing at all. */
export type Ending = "report" | "newline" | "nothing"

const countLine = /^memory(Heap|Type)(?:Count\s*=|s\s*(?::\s*)?count\s*=)\s*(.*)$/
const entryLine = /^memory(Heap|Type)s\[(\d{1,9})\]\s*:?$/
const fieldLine = /^(size|heapIndex|propertyFlags)\s*=\s*(.*)$/
const flagsLine = /^flags\s*(?:[:=]\s*)?(?:count\s*=\s*(\d+)|(0x[\da-fA-F]+|\d+):?)?$/
const nameLine = /^(?:(?:VK_)?MEMORY_(?:HEAP|PROPERTY)_\w+_BIT(?:_[A-Z]+)?|None)$/
const sizeValue = /^(\w+)(?:\s*\((0x[\da-f]+)\))?(?:\s*\([\d.,]+\s*[a-z]*\))?$/i
const flagsValue = /^(\w+)\s*(?:(:)\s*)?(?:count\s*=\s*(\d+))?$/
const usableLine = /^(?:usable for|(?:VK_)?(?:IMAGE_TILING_)?(?:OPTIMAL|LINEAR)\b|color images|(?:VK_)?FORMAT_|\()/
/** The ways in which the last line of a whole section ends. */
const closing = /(?:None|_BIT|_BIT_(?:AMD|NV|KHR|QCOM)|images|_UNORM|_SFLOAT|_UINT|_PACK32|\)|^LINEAR:|= 0x\w+:)$/

/** Whether a line belongs to a memory section wherever it stands, so that an excerpt may start with it. */
export const opensSection = (line: string): boolean =>
  line.startsWith("memory") && (countLine.test(line) || entryLine.test(line))

/** Whether a text is the beginning of a line that may follow the last numbers of a section. */
export const startsSectionWord = (text: string): boolean =>
  ["MEMORY_", "VK_MEMORY_", "usable for", "IMAGE_TILING_", "color images", "FORMAT_", "None"].some(
    (word) => word.startsWith(text) || text.startsWith(word)
  )

/** Takes the lines of a section, and gives its heaps and types only if none is missing. */
export class MemorySection {
  private readonly counts: { [K in Kind]?: number } = {}
  private readonly entries: Record<Kind, Array<Entry>> = { Heap: [], Type: [] }
  private readonly notices = new Set<string>()
  private current: Entry | undefined
  /** The last line that was understood, and its number. */
  private lastText = ""
  private lastLine: number

  constructor(line: number) {
    this.lastLine = line
  }

  /** Whether `line` starts a list that this section already has, and so belongs to another GPU. */
  repeats(line: string): boolean {
    const kind = countLine.exec(line)?.[1]
    return (kind === "Heap" || kind === "Type") && this.counts[kind] !== undefined
  }

  /** Takes a trimmed line, and tells whether it was one of a memory section. */
  read(text: string, line: number): boolean {
    const known = this.readList(text, line) || (this.current !== undefined && this.readEntry(this.current, text, line))
    if (known) {
      this.lastText = text
      this.lastLine = line
    }
    return known
  }

  /** Checks that the section is whole, and gives what it says. */
  finish(ending: Ending): Gpu {
    const { current, entries } = this
    for (const kind of ["Heap", "Type"] as const) {
      const { length } = entries[kind]
      // A list without its count is known to be whole only if something else follows it.
      const count = this.counts[kind] ?? (length > 0 && (ending === "report" || current?.kind !== kind) ? length : -1)
      if (count < 0) this.cutOff(length === 0 ? `it has no memory${kind}s` : `it has no count of memory${kind}s`)
      if (length < count) this.cutOff(`it has ${length} of ${count} memory${kind}s`)
    }
    if (current !== undefined && ending !== "report") this.checkLast(current, ending)
    const memoryTypes = entries.Type.map((type) => ({
      propertyFlags: this.field(type, "propertyFlags"),
      heapIndex: this.field(type, "heapIndex")
    }))
    const memoryHeaps = entries.Heap.map((heap, index) => this.heap(heap, index, memoryTypes))
    return { memoryHeaps, memoryTypes, notices: [...this.notices] }
  }

  /** Refuses the section as incomplete. */
  cutOff(detail: string, line = this.lastLine): never {
    return refuse("truncated", `The memory section is cut off: ${detail}. Use the whole of vulkaninfo's output.`, line)
  }

  private readList(text: string, line: number): boolean {
    const count = countLine.exec(text)
    const [, name, value] = count ?? entryLine.exec(text) ?? []
    if (name !== "Heap" && name !== "Type") return false
    const number = toAmount(value) ?? badValue(`the count of memory${name}s`, value, line)
    if (count !== null) {
      if (number > 1024) refuse("unusable", `No device has ${number} memory${name}s.`, line)
      this.counts[name] = number
      return true
    }
    const list = this.entries[name]
    const title = `memory${name}s[${number}]`
    if (number > list.length) this.cutOff(`memory${name}s[${list.length}] is missing before ${title}`, line)
    if (number < list.length) refuse("syntax", `${title} is listed twice.`, line)
    if (number >= (this.counts[name] ?? 1024)) refuse("syntax", `${title} is past the count of memory${name}s.`, line)
    this.current = { kind: name, title, line, fields: new Map(), parts: new Set(), named: 0, names: 0, statedNames: 0 }
    list.push(this.current)
    return true
  }

  private readEntry(entry: Entry, text: string, line: number): boolean {
    const set = (name: string, value: number): true => {
      if (entry.fields.has(name)) refuse("syntax", `${entry.title} has a second ${name}.`, line)
      entry.fields.set(name, value)
      return true
    }
    const [, name, value = ""] = fieldLine.exec(text) ?? []
    if (name === "heapIndex") return set(name, toAmount(value) ?? badValue(name, value, line))
    if (name === "size") return set(name, this.size(entry, value, line))
    if (name === "propertyFlags") {
      const [, bits, colon, count] = flagsValue.exec(value) ?? []
      if (colon !== undefined) entry.parts.add("colon")
      entry.statedNames = Number(count ?? 0)
      return set(name, toUint32(bits) ?? badValue(name, value, line))
    }
    const flags = entry.kind === "Heap" ? flagsLine.exec(text) : null
    if (flags !== null) {
      entry.statedNames = Number(flags[1] ?? 0)
      return set("flags", toUint32(flags[2] ?? 0) ?? badValue("flags", flags[2], line))
    }
    if (entry.kind === "Type" && usableLine.test(text)) {
      entry.parts.add(text.includes("LINEAR") ? "linear" : "usable")
      return true
    }
    if (!nameLine.test(text)) {
      if (entry.kind === "Heap" && /^(?:VK_)?MEMORY_/.test(text)) {
        refuse("syntax", `${show(text)} is not the name of a heap flag.`, line)
      }
      return /^(?:budget|usage)\s*=/.test(text)
    }
    if (entry.parts.has("usable")) return true
    const bit = (entry.kind === "Heap" ? heapBit : propertyBit)(text)
    if (bit === undefined && entry.kind === "Heap" && this.notices.size < 32) {
      this.notices.add(`${entry.title} has the unknown flag ${show(text)}; ignoring it`)
    }
    entry.named |= bit ?? 0
    entry.names++
    return true
  }

  /** A 32-bit `vulkaninfo` prints only the low 32 bits of a size in decimal, but all of it in hexadecimal. */
  private size(entry: Entry, value: string, line: number): number {
    const [, first, second] = sizeValue.exec(value) ?? []
    const size = toAmount(first) ?? badValue("size", value, line)
    const hex = toAmount(second)
    if (hex === undefined) return size
    entry.parts.add("hex")
    if (hex === size || Number(BigInt(second!) % 2n ** 32n) === size) return hex
    return refuse("syntax", `The size of ${entry.title} is given as both ${size} and ${hex}.`, line)
  }

  private field(entry: Entry, name: string): number {
    return entry.fields.get(name) ?? this.cutOff(`${entry.title} has no ${name}`, entry.line)
  }

  private heap(heap: Entry, index: number, types: ReadonlyArray<MemoryType>): MemoryHeap {
    const size = this.field(heap, "size")
    if (!this.isEarliestLayout()) {
      if (heap.names < heap.statedNames) this.cutOff(`${heap.title} lacks some of its flags`, heap.line)
      return { size, flags: this.field(heap, "flags") | heap.named }
    }
    // Vulkan makes a type device-local if and only if its heap is.
    this.notices.add("the report has no heap flags; taking DEVICE_LOCAL from the types")
    const local = types.some((type) => type.heapIndex === index && type.propertyFlags & MemoryProperty.DeviceLocal)
    return { size, flags: local ? HeapFlag.DeviceLocal : 0 }
  }

  private isEarliestLayout(): boolean {
    const { Heap, Type } = this.entries
    return [...Heap, ...Type].every((entry) => entry.parts.size === 0 && !entry.fields.has("flags"))
  }

  /** The counts cannot show a cut inside the last entry, so it must look finished. */
  private checkLast(last: Entry, ending: Ending): void {
    const { fields, kind, parts } = last
    const first = this.entries[kind][0]!
    const unfinished = this.isEarliestLayout()
      ? ending === "nothing"
      : [...first.parts].some((part) => !parts.has(part)) ||
        (parts.has("usable") && !parts.has("linear")) ||
        last.names < last.statedNames ||
        (kind === "Heap" ? last.names === 0 : ((fields.get("propertyFlags") ?? 0) & 0x1f & ~last.named) !== 0) ||
        !closing.test(this.lastText)
    if (unfinished) this.cutOff(`it ends inside ${last.title}`)
  }
}

/** Refuses a line whose value is not a number. */
export const badValue = (name: string, value: string | undefined, line: number): never =>
  refuse("syntax", `Expected a whole number for ${name}, but found ${show(value)}.`, line)
