/** Finds what is wrong with the code blocks and links of Markdown pages. */
import Slugger from "github-slugger"
import { marked, type Token } from "marked"
import { existsSync, readFileSync } from "node:fs"
import * as Path from "node:path"
import ts from "typescript"
import { at, fromRoot } from "../scripts/layout.js"

export interface Page {
  readonly path: string
  readonly text: string
}

export const readPage = (path: string): Page => ({ path, text: readFileSync(path, "utf8") })

const tokensOf = ({ text }: Page) => {
  const tokens: Array<Token> = []
  marked.walkTokens(marked.lexer(text), (token) => void tokens.push(token))
  return tokens
}

export const codeBlocks = (page: Page) =>
  tokensOf(page)
    .flatMap((token) =>
      token.type === "code" && /^(ts|typescript)\b/.test(token.lang ?? "") ? [String(token.text)] : []
    )
    .map((code, index) => ({ code, label: `${fromRoot(page.path)}, block ${index + 1}` }))

/** Compiles each block as a module of its own, under the project's strict settings, all in one program. */
export const compileErrors = (pages: ReadonlyArray<Page>): Array<string> => {
  const blocks = new Map(
    pages.flatMap(codeBlocks).map((block, index) => [at(`block-${index}.ts`).replaceAll(Path.sep, "/"), block])
  )
  const { config } = ts.readConfigFile(at("tsconfig.base.json"), ts.sys.readFile)
  const options = {
    ...ts.parseJsonConfigFileContent(config, ts.sys, at()).options,
    types: ["node"],
    moduleDetection: ts.ModuleDetectionKind.Force,
    noUnusedLocals: false,
    noUnusedParameters: false
  }
  const host = ts.createCompilerHost(options)
  host.getCurrentDirectory = () => at()
  host.readFile = (file) => blocks.get(file)?.code ?? ts.sys.readFile(file)
  const program = ts.createProgram([...blocks.keys()], options, host)
  return [...blocks].flatMap(([file, { label }]) => {
    const source = program.getSourceFile(file)!
    return [...program.getSyntacticDiagnostics(source), ...program.getSemanticDiagnostics(source)].map((problem) => {
      const { line } = source.getLineAndCharacterOfPosition(problem.start ?? 0)
      return `${label}, line ${line + 1}: ${ts.flattenDiagnosticMessageText(problem.messageText, "\n")}`
    })
  })
}

const plainText = (token: Token): string =>
  "tokens" in token && token.tokens ? token.tokens.map(plainText).join("") : "text" in token ? token.text : ""

const anchors = (page: Page) => {
  const slugger = new Slugger()
  return tokensOf(page).flatMap((token) => (token.type === "heading" ? [slugger.slug(plainText(token))] : []))
}

const targets = (token: Token): Array<string> => {
  if (token.type === "link" || token.type === "image") return [token.href]
  return token.type === "html" ? [...token.raw.matchAll(/\b(?:href|src|srcset)="([^"]+)"/g)].map(([, to]) => to!) : []
}

/** The relative links that lead to no file, or to no heading of a page. */
export const brokenLinks = (page: Page): Array<string> =>
  tokensOf(page)
    .flatMap(targets)
    .filter((link) => {
      if (/^[a-z]+:/i.test(link)) return false
      const [file, anchor] = link.split("#").map(decodeURIComponent)
      const path = file ? Path.resolve(Path.dirname(page.path), file) : page.path
      if (file && !existsSync(path)) return true
      return anchor !== undefined && path.endsWith(".md") && !anchors(file ? readPage(path) : page).includes(anchor)
    })
