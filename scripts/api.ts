/** Holds the built declarations against the snapshot in `api/`, or with `--update` rewrites it. */
import { spawnSync } from "node:child_process"
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs"
import * as Path from "node:path"
import ts from "typescript"
import "./build.js"
import { reachableDeclarations, specifiers } from "./imports.js"
import { at, entryDeclarations, fromRoot, libraries } from "./layout.js"
import { exportedNames, findFaults } from "./surface.js"

const declarations = reachableDeclarations(entryDeclarations, (file) => readFileSync(file, "utf8"))
const files = [...declarations.keys()].sort()
const faults = files.flatMap((file) => findFaults(declarations.get(file)!).map((text) => `${fromRoot(file)}: ${text}`))

/** Comments are left out: rewording one breaks no promise. */
const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed })

/** A type that lives in a leaf module is shown where users find it, so that moving one there changes no line. */
const isLeaf = (file: string): boolean => fromRoot(file).includes("/shapes/")
const shown = new Set<ts.Statement>()

const statementsOf = (file: string): Array<ts.Statement> =>
  declarations.get(file)!.statements.flatMap((statement) => {
    const from =
      ts.isExportDeclaration(statement) || ts.isImportDeclaration(statement) ? specifiers(statement)[0] : undefined
    const leaf = from && Path.resolve(Path.dirname(file), from.text.replace(/\.js$/, ".d.ts"))
    if (leaf === undefined || !isLeaf(leaf)) return [statement]
    if (!ts.isExportDeclaration(statement)) return []
    const clause = statement.exportClause
    const names =
      clause !== undefined && ts.isNamedExports(clause) ? clause.elements.map(({ name }) => name.text) : undefined
    const moved = declarations
      .get(leaf)!
      .statements.filter((each) => exportedNames(each).some((name) => names?.includes(name) ?? true))
    for (const each of moved) shown.add(each)
    return moved
  })

const print = (file: string, statements: ReadonlyArray<ts.Statement>): string =>
  statements.length === 0
    ? ""
    : `// ${fromRoot(file)}\n` +
      statements.map((each) => `${printer.printNode(ts.EmitHint.Unspecified, each, each.getSourceFile())}\n`).join("")

for (const library of libraries) {
  const snapshot = at("api", `${library}.txt`)
  const own = files.filter((file) => fromRoot(file).startsWith(`dist/${library}/`))
  const modules = own.filter((file) => !isLeaf(file)).map((file) => print(file, statementsOf(file)))
  const unshown = (statement: ts.Statement): boolean => exportedNames(statement).length > 0 && !shown.has(statement)
  const leaves = own.filter(isLeaf).map((file) => print(file, declarations.get(file)!.statements.filter(unshown)))
  const current = [...modules, ...leaves].filter((text) => text !== "").join("\n")
  if (process.argv.includes("--update")) {
    mkdirSync(at("api"), { recursive: true })
    writeFileSync(snapshot, current)
  } else if (!existsSync(snapshot) || readFileSync(snapshot, "utf8").replaceAll("\r\n", "\n") !== current) {
    spawnSync("diff", ["-u", snapshot, "-"], { input: current, stdio: ["pipe", "inherit", "inherit"] })
    faults.push(`${fromRoot(snapshot)} differs from the build. If the change is meant, run: npm run api:update`)
  }
}

console.log(faults.length > 0 ? faults.join("\n") : `${files.length} public declaration files match api/.`)
if (faults.length > 0) process.exitCode = 1
