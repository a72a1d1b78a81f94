/** Bundles a program that runs on the built libraries. */
import * as esbuild from "esbuild"
import { at, builtModule, ownSpecifier, relativeSpecifier } from "./layout.js"

/** Writes `outfile` for Node. Its imports of Heapwright stay imports, of the modules in `dist/`. */
export const bundle = async (
  entry: string,
  outfile: string,
  options: esbuild.BuildOptions
): Promise<esbuild.Metafile> => {
  const builtLibraries: esbuild.Plugin = {
    name: "built-libraries",
    setup: (build) =>
      build.onResolve({ filter: ownSpecifier }, ({ path }) => ({
        path: relativeSpecifier(outfile, builtModule(path)!),
        external: true
      }))
  }
  const { metafile } = await esbuild.build({
    absWorkingDir: at(),
    entryPoints: [entry],
    outfile,
    bundle: true,
    format: "esm",
    platform: "node",
    target: "node20",
    logLevel: "warning",
    plugins: [builtLibraries],
    ...options,
    metafile: true
  })
  return metafile
}
