import { assert, describe, it } from "@effect/vitest"
import { spawn } from "node:child_process"
import { once } from "node:events"
import { existsSync } from "node:fs"
import { createRequire } from "node:module"
import { swiftShader, variablesFor } from "../../packages/device-vulkan/test/drivers.js"
import { root, runExample } from "./commands.js"

// Six signals, each halved and mixed four times.
const summary = /^48 dispatches on slices of \d buffers; all 504000 words are right\.\n?$/

describe("webgpu", () => {
  it("gets the right result in Node", async ({ skip }) => {
    skip(!existsSync(swiftShader.manifest), swiftShader.missing)
    const { status, stderr, stdout } = await runExample("webgpu/main.ts", variablesFor(swiftShader))
    assert.strictEqual(status, 0, stderr)
    assert.match(stdout, summary)
  })

  it("serves a page that gets it too, and draws the six results", async ({ onTestFinished, skip }) => {
    const executablePath = "/usr/bin/chromium"
    skip(!existsSync(executablePath), "needs chromium")
    const server = spawn(process.execPath, ["--import", "tsx", "examples/webgpu/serve.ts", "0"], { cwd: root })
    onTestFinished(() => void server.kill())
    const [address] = /http:\S+/.exec(String(await once(server.stdout, "data")))!
    const { chromium } = createRequire(`${root}packages/webgpu/`)("playwright-core")
    const browser = await chromium.launch({ executablePath, args: ["--enable-unsafe-webgpu"] })
    onTestFinished(() => browser.close())
    const tab = await browser.newPage()
    await tab.goto(`${address}?pause=0`)
    assert.match(await tab.locator(".passed, .failed").textContent(), summary)
    assert.strictEqual(await tab.locator(".buffer .slice.read").count(), 6)
  })
})
