/** Builds `dist/`, unless it was built from these very inputs. */
import { createHash } from "node:crypto"
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { at, filesUnder, fromRoot, libraries } from "./layout.js"

const stamp = at(".cache/build")

/** Covers the output too, so that a file that was edited or removed there is built again. */
const digest = (): string => {
  const folders = ["scripts", "dist", ...[...libraries, "cli"].map((name) => `packages/${name}/src`)]
  const files = [
    ...["package.json", "pnpm-lock.yaml", "tsconfig.base.json"].map((file) => at(file)),
    ...folders.flatMap((folder) => (existsSync(at(folder)) ? filesUnder(at(folder)) : []))
  ]
  const hash = createHash("sha256")
  for (const file of files) hash.update(`\0${fromRoot(file)}\0`).update(readFileSync(file))
  return hash.digest("hex")
}

if (!existsSync(stamp) || readFileSync(stamp, "utf8") !== digest()) {
  console.error("Building...")
  // Loading the compiler takes longer than finding that there is nothing to do.
  const [{ emitLibraries }, { buildBin }] = await Promise.all([import("./emit.js"), import("./bin.js")])
  rmSync(at("dist"), { recursive: true, force: true })
  emitLibraries()
  await buildBin()
  mkdirSync(at(".cache"), { recursive: true })
  writeFileSync(stamp, digest())
}
