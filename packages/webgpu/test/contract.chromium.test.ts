import * as esbuild from "esbuild"
import { existsSync } from "node:fs"
import { delimiter, join } from "node:path"
import { fileURLToPath } from "node:url"
import { type Browser, chromium, type Page } from "playwright-core"
import { afterAll, beforeAll, describe, expect, it } from "vitest"
import { gpuCases } from "./gpuTarget.js"

const executablePath = (process.env.PATH ?? "")
  .split(delimiter)
  .flatMap((folder) => ["chromium", "chromium-browser"].map((name) => join(folder, name)))
  .find((path) => existsSync(path))

const program = `
import { gpuCases, runOnGpu } from "./gpuTarget.js"
globalThis.runCase = (name) => runOnGpu(navigator.gpu, gpuCases[name])
`

let browser: Browser | undefined
let tab: Page
const errors: Array<string> = []

beforeAll(async () => {
  if (executablePath === undefined) return
  const here = new URL(".", import.meta.url)
  const { outputFiles } = await esbuild.build({
    stdin: { contents: program, resolveDir: fileURLToPath(here) },
    tsconfig: fileURLToPath(new URL("../../../tsconfig.base.json", here)),
    bundle: true,
    platform: "browser",
    write: false
  })
  browser = await chromium.launch({ executablePath, args: ["--enable-unsafe-webgpu"] })
  tab = await browser.newPage({ offline: true })
  tab.on("pageerror", (error) => errors.push(error.message))
  // WebGPU needs a secure context, which a file is and a blank page is not.
  await tab.goto(new URL("blank.html", here).href)
  await tab.addScriptTag({ content: outputFiles[0]!.text })
})
afterAll(() => browser?.close())

describe("a pool on WebGPU in Chromium", () => {
  it.for(Object.keys(gpuCases))("%s", async (name, { skip }) => {
    skip(executablePath === undefined, "needs chromium on PATH")
    await tab.evaluate((name) => globalThis.runCase(name), name)
    expect(errors.splice(0)).toEqual([])
  })
})
