/** Compiles the page's script and style sheet. The build runs this once and puts the result in the bin. */
import * as esbuild from "esbuild"
import { createHash } from "node:crypto"
import { fileURLToPath } from "node:url"

const bundle = async (file: string): Promise<string> => {
  const { outputFiles } = await esbuild.build({
    entryPoints: [fileURLToPath(new URL(`client/${file}`, import.meta.url))],
    bundle: true,
    format: "esm",
    target: ["chrome100", "firefox100", "safari16"],
    minify: true,
    write: false
  })
  return outputFiles[0]!.text
}

const hash = (text: string): string => `'sha256-${createHash("sha256").update(text).digest("base64")}'`

/** The markup for the page's head. Its policy allows this script and this style sheet, and no request at all. */
export const compileAssets = async (): Promise<string> => {
  const [script, style] = await Promise.all([bundle("main.ts"), bundle("style.css")])
  const policy = `default-src 'none'; img-src data:; script-src ${hash(script)}; style-src ${hash(style)}`
  return [
    `<meta http-equiv="Content-Security-Policy" content="${policy}">`,
    `<style>${style}</style>`,
    `<script type="module">${script}</script>`
  ].join("\n")
}
