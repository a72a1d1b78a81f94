/** Compiles the libraries to one file per module, so that shared code exists once and bundlers can drop the rest. */
import { mkdirSync, readFileSync, writeFileSync } from "node:fs"
import * as Path from "node:path"
import ts from "typescript"
import { parse, reachableDeclarations, specifiers } from "./imports.js"
import { at, builtModule, entryDeclarations, filesUnder, fromRoot, libraries, relativeSpecifier } from "./layout.js"

/** tsc mirrors the workspace, as `dist/core/src/Flags.js`; the package has `dist/core/Flags.js`. */
const withoutSrc = (file: string): string => at(fromRoot(file).replace(/^(dist\/[^/]+)\/src\//, "$1/"))

const relink = (file: string, text: string): string =>
  specifiers(parse(file, text)).reduceRight((result, literal) => {
    const target = literal.text.startsWith(".")
      ? withoutSrc(Path.resolve(Path.dirname(file), literal.text))
      : builtModule(literal.text)
    if (target === undefined) return result
    const specifier = JSON.stringify(relativeSpecifier(withoutSrc(file), target))
    return result.slice(0, literal.getStart()) + specifier + result.slice(literal.end)
  }, text)

/** An editor shows the comment on `export * as Name`, not the one that opens the module, so that one is copied. */
const documentNamespaces = (file: string, text: string): string =>
  text.replace(/(?<!\*\/\n)^export \* as \w+ from "(.+)\.js";$/gm, (line, module: string) => {
    const source = at("packages", Path.relative(at("dist"), Path.dirname(file)), `${module}.ts`)
    const opening = /^\/\*\*(?:(?!\*\/)[^])*\*\/(?=\r?\n(?:import |\r?\n))/.exec(readFileSync(source, "utf8"))
    return opening === null ? line : `${opening[0]}\n${line}`
  })

const compile = (): Map<string, string> => {
  const { config } = ts.readConfigFile(at("tsconfig.base.json"), ts.sys.readFile)
  const program = ts.createProgram({
    rootNames: libraries.flatMap((name) => filesUnder(at("packages", name, "src"))).filter((f) => f.endsWith(".ts")),
    options: {
      ...ts.parseJsonConfigFileContent(config, ts.sys, at()).options,
      types: ["node"],
      rootDir: at("packages"),
      outDir: at("dist"),
      newLine: ts.NewLineKind.LineFeed,
      declaration: true,
      noEmit: false,
      // `npm run typecheck` checks; an install only has to wait for the output.
      noCheck: true
    }
  })
  const output = new Map<string, string>()
  const { diagnostics } = program.emit(undefined, (file, text) => {
    output.set(withoutSrc(file), relink(file, file.endsWith(".d.ts") ? documentNamespaces(file, text) : text))
  })
  const problems = [...program.getOptionsDiagnostics(), ...program.getSyntacticDiagnostics(), ...diagnostics]
  if (problems.length > 0) throw new Error(ts.formatDiagnostics(problems, ts.createCompilerHost({})))
  return output
}

/** Writes `dist/<library>/`: all code, and the declarations that an entry leads to. */
export const emitLibraries = (): void => {
  const output = compile()
  const reachable = reachableDeclarations(entryDeclarations, (file) => {
    const text = output.get(file)
    if (text === undefined) throw new Error(`${fromRoot(file)} is needed, but no source file compiles to it.`)
    return text
  })
  for (const [file, text] of output) {
    if (file.endsWith(".d.ts") && !reachable.has(file)) continue
    mkdirSync(Path.dirname(file), { recursive: true })
    writeFileSync(file, text)
  }
}
