/** Builds the `heapwright` command, with everything inside that library users should not have to install. */
import type { Metafile } from "esbuild"
import { chmodSync, readdirSync, readFileSync, writeFileSync } from "node:fs"
import manifest from "../package.json" with { type: "json" }
import { compileAssets } from "../packages/cli/src/page/compile.js"
import { bundle } from "./bundle.js"
import { at } from "./layout.js"

const notices = "THIRD-PARTY-NOTICES.txt"

/** The CommonJS packages in the bundle `require` Node's modules. */
const banner = `// The licences of the packages in this file are in ${notices}, beside it.
import { createRequire as createBundleRequire } from "node:module";
const require = createBundleRequire(import.meta.url);`

const bundledPackages = ({ outputs }: Metafile): Set<string> =>
  new Set(
    Object.values(outputs)
      .flatMap(({ inputs }) => Object.entries(inputs))
      .filter(([, { bytesInOutput }]) => bytesInOutput > 0)
      .flatMap(([file]) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file) ?? [])
      .sort()
  )

const notice = (folder: string): string => {
  const { name, version } = JSON.parse(readFileSync(at(folder, "package.json"), "utf8"))
  const files = readdirSync(at(folder)).filter((file) => /^(licen[cs]e|copying|notice)/i.test(file))
  if (files.length === 0) throw new Error(`${name} is in the bin, but has no licence file to pass on.`)
  return [`${name} ${version}`, ...files.map((file) => readFileSync(at(folder, file), "utf8").trim())].join("\n\n")
}

/** Writes the bin and the licences of what it holds. */
export const buildBin = async (): Promise<void> => {
  const outfile = at(manifest.bin.heapwright)
  const metafile = await bundle(at("packages/cli/src/bin.ts"), outfile, {
    external: ["effect", "koffi"],
    mainFields: ["module", "main"],
    define: { COMPILED_PAGE_ASSETS: JSON.stringify(await compileAssets()) },
    banner: { js: banner }
  })
  writeFileSync(outfile, readFileSync(outfile, "utf8").replace(/^(#!.*\n)?/, "#!/usr/bin/env node\n"))
  chmodSync(outfile, 0o755)
  const texts = [...bundledPackages(metafile)].map(notice)
  writeFileSync(at(outfile, "..", notices), `${texts.join(`\n\n${"-".repeat(80)}\n\n`)}\n`)
}
