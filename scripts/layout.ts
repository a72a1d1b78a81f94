/** Where the workspace's modules are, and where the build puts them. */
import { readdirSync } from "node:fs"
import * as Path from "node:path"
import { fileURLToPath } from "node:url"
import manifest from "../package.json" with { type: "json" }

/** The absolute path of something in the repository. */
export const at = (...parts: ReadonlyArray<string>): string =>
  Path.resolve(fileURLToPath(new URL("..", import.meta.url)), ...parts)

/** A path from the repository's root, with forward slashes. */
export const fromRoot = (file: string): string => Path.relative(at(), file).replaceAll(Path.sep, "/")

/** The packages that users import. */
export const libraries = ["core", "allocator", "device-sim", "device-vulkan", "webgpu"]

/** The declaration file of each entry. */
export const entryDeclarations = Object.values(manifest.exports).flatMap((entry) =>
  entry === null || typeof entry === "string" || entry.types.includes("*") ? [] : [at(entry.types)]
)

/** Every file below a folder, in a stable order. */
export const filesUnder = (folder: string): Array<string> =>
  readdirSync(folder, { withFileTypes: true })
    .flatMap((entry) => (entry.isDirectory() ? filesUnder : Array.of<string>)(Path.join(folder, entry.name)))
    .sort()

/** Matches `@heapwright/core`, `heapwright/core/legacy-schema` and the like. */
export const ownSpecifier = /^@?heapwright\/([\w-]+)(?:\/(.+))?$/

/** The built module that one of our own specifiers names, or `undefined` for anyone else's. */
export const builtModule = (specifier: string): string | undefined => {
  const [, library, module = "index"] = ownSpecifier.exec(specifier) ?? []
  return library === undefined ? undefined : at("dist", library, `${module}.js`)
}

/** The specifier by which `importer` reaches `file`. */
export const relativeSpecifier = (importer: string, file: string): string => {
  const path = Path.relative(Path.dirname(importer), file).replaceAll(Path.sep, "/")
  return path.startsWith("../") ? path : `./${path}`
}
