/** One Chromium for a file's tests. */
import { existsSync } from "node:fs"
import { delimiter, join } from "node:path"
import { type Browser, type BrowserContextOptions, chromium } from "playwright-core"
import { afterAll, expect, type TestContext } from "vitest"

const executablePath = (process.env.PATH ?? "")
  .split(delimiter)
  .flatMap((folder) => ["chromium", "chromium-browser"].map((name) => join(folder, name)))
  .find((path) => existsSync(path))

let browser: Promise<Browser> | undefined
afterAll(async () => (await browser)?.close())

/** A new tab, or a skip. An error in the page, a broken policy or a request for anything but a file fails the test. */
export const openTab = async ({ onTestFinished, skip }: TestContext, options: BrowserContextOptions = {}) => {
  skip(executablePath === undefined, "needs chromium on PATH")
  browser ??= chromium.launch({ executablePath: executablePath! })
  const tab = await (await browser).newPage({ viewport: { width: 1280, height: 900 }, offline: true, ...options })
  const problems: Array<string> = []
  tab.on("pageerror", (error) => problems.push(error.message))
  tab.on("console", (message) => message.type() === "error" && problems.push(message.text()))
  tab.on("request", (request) => request.url().startsWith("file:") || problems.push(request.url()))
  onTestFinished(async () => {
    await tab.close()
    expect(problems).toEqual([])
  })
  return tab
}
