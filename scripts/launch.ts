/**
 * Builds the package and runs a TypeScript program on it, under plain Node, so that no loader stands between a
 * benchmark and the code that users get. Usage: launch.ts PROGRAM [ARGUMENT...]
 */
import { spawnSync } from "node:child_process"
import "./build.js"
import { bundle } from "./bundle.js"
import { at } from "./layout.js"

const [program, ...args] = process.argv.slice(2)
if (program === undefined) throw new Error("Name the program to run.")

// In a `dist/` of the program's own package, its other imports resolve as they do from its source.
const outfile = at(program.replace(/(?:src\/)?([^/]+)\.ts$/, "dist/$1.js"))
await bundle(at(program), outfile, { packages: "external" })

// npm moves to the repository's root, but paths in the arguments count from where the user stands.
const { status } = spawnSync(process.execPath, ["--expose-gc", outfile, ...args], {
  cwd: process.env.INIT_CWD,
  stdio: "inherit"
})
process.exitCode = status ?? 1
