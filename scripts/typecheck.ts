/** Checks each package's source under its own settings, which keep Node out of some, then the examples and scripts. */
import { spawnSync } from "node:child_process"
import { readdirSync } from "node:fs"
import { at } from "./layout.js"

for (const project of [...readdirSync(at("packages")).map((name) => at("packages", name)), at()]) {
  const tsc = spawnSync(process.execPath, [at("node_modules/typescript/bin/tsc"), "-p", project], { stdio: "inherit" })
  if (tsc.status !== 0) process.exitCode = 1
}
