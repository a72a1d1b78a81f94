/** Holds the built declarations against the snapshot in `api/`, or with `--update` rewrites it. */
import { spawnSync } from "node:child_process"
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs"
import ts from "typescript"
import "./build.js"
import { reachableDeclarations } from "./imports.js"
import { at, entryDeclarations, fromRoot, libraries } from "./layout.js"
import { findFaults } from "./surface.js"

const declarations = reachableDeclarations(entryDeclarations, (file) => readFileSync(file, "utf8"))
const files = [...declarations.keys()].sort()
const faults = files.flatMap((file) => findFaults(declarations.get(file)!).map((text) => `${fromRoot(file)}: ${text}`))

/** Comments are left out: rewording one breaks no promise. */
const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed })

for (const library of libraries) {
  const snapshot = at("api", `${library}.txt`)
  const current = files
    .filter((file) => fromRoot(file).startsWith(`dist/${library}/`))
    .map((file) => `// ${fromRoot(file)}\n${printer.printFile(declarations.get(file)!)}`)
    .join("\n")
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
