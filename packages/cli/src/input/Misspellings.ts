/** Finds the fields of a trace that are dropped as unknown, though they are nearly known ones. */
import { levensteinDistance } from "@effect/cli/AutoCorrect"
import { defaultConfig } from "@effect/cli/CliConfig"
import { Trace } from "@heapwright/core"
import { show } from "@heapwright/core/internal/show"
import * as AST from "effect/SchemaAST"
import { bare } from "@heapwright/core/internal/nearest"
import type { Line } from "./LineReader.js"

const fieldsOf = (ast: AST.AST): Array<string> => AST.getPropertySignatures(ast).map(({ name }) => String(name))

/** By `op`. The header has none. */
const knownFields = new Map<unknown, ReadonlyArray<string>>([[undefined, fieldsOf(Trace.Header.ast)]])
for (const line of AST.isUnion(Trace.Operation.ast) ? Trace.Operation.ast.types : []) {
  const { type } = AST.getPropertySignatures(line).find(({ name }) => name === "op")!
  if (AST.isLiteral(type)) knownFields.set(type.literal, fieldsOf(line))
}

/** The same but for case and punctuation, one cut short, or a slip of the fingers. */
const isNear = (typed: string, known: string): boolean =>
  typed === known ||
  (Math.min(typed.length, known.length) >= 4 &&
    (known.startsWith(typed) ||
      (typed.length === known.length && [...typed].sort().join() === [...known].sort().join()) ||
      levensteinDistance(typed, known, defaultConfig) <= (known.length < 8 ? 1 : 2)))

/** Past this many unknown fields, a trace is full of its writer's own. */
const mostFields = 256
const mostNotices = 10

/** Each misspelling is reported once. */
export class Misspellings {
  readonly notices: Array<string> = []
  private readonly seen = new Set<string>()

  /** Looks at a line that was read as `parsed`. */
  check({ number, text }: Line, parsed: Trace.Header | Trace.Operation): void {
    if (this.seen.size >= mostFields || this.notices.length >= mostNotices) return
    const op = "op" in parsed ? parsed.op : undefined
    for (const field in JSON.parse(text.trim())) {
      if (field in parsed || field.length > 64) continue
      const known = knownFields.get(op)!
      const key = `${op} ${field}`
      if (known.includes(field) || this.seen.has(key)) continue
      if (this.seen.add(key).size > mostFields) return
      const meant = known.find((name) => !(name in parsed) && isNear(bare(field), bare(name)))
      if (meant === undefined) continue
      this.notices.push(`Line ${number} has the field ${show(field)}, which is ignored. Did you mean "${meant}"?`)
    }
  }
}
