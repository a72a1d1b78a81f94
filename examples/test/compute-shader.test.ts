import { assert, describe, it } from "@effect/vitest"
import { spawnSync } from "node:child_process"
import { mkdtempSync, readFileSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { fileURLToPath } from "node:url"
import { drivers, variablesFor } from "../../packages/device-vulkan/test/drivers.js"

const at = (path: string) => fileURLToPath(new URL(`../${path}`, import.meta.url))

describe("compute-shader", () => {
  for (const driver of drivers) {
    it(`squares its numbers on ${driver.name}, and the validation layer is silent`, ({ skip }) => {
      skip(driver.missing !== undefined, driver.missing)
      // With no messenger, the layer prints its messages to stdout. The loader's log shows that it was there.
      const env = {
        ...process.env,
        ...variablesFor(driver),
        VK_INSTANCE_LAYERS: "VK_LAYER_KHRONOS_validation",
        VK_LAYER_ENABLES: "VK_VALIDATION_FEATURE_ENABLE_SYNCHRONIZATION_VALIDATION_EXT",
        VK_LOADER_DEBUG: "layer"
      }
      const { status, stderr, stdout } = spawnSync(
        process.execPath,
        ["--import", "tsx", at("compute-shader/main.ts")],
        {
          cwd: at(".."),
          encoding: "utf8",
          env,
          timeout: 50_000
        }
      )
      assert.strictEqual(status, 0, stderr)
      assert.match(stderr, /Insert instance layer "?VK_LAYER_KHRONOS_validation/)
      assert.match(stdout, new RegExp(`^${driver.gpu}.* squared 50000 numbers; the last gave 2500000000\\.\\n$`))
    })
  }

  it("keeps the SPIR-V that its GLSL compiles to", ({ onTestFinished, skip }) => {
    const folder = mkdtempSync(join(tmpdir(), "heapwright-"))
    onTestFinished(() => rmSync(folder, { recursive: true }))
    const compiled = join(folder, "square.spv")
    const { error } = spawnSync("glslangValidator", ["-V", at("compute-shader/square.comp"), "-o", compiled])
    skip(error !== undefined, "needs glslangValidator (glslang-tools)")
    // The header's third word is the compiler's version.
    const words = (path: string) => readFileSync(path).fill(0, 8, 12)
    assert.deepStrictEqual(words(at("compute-shader/square.spv")), words(compiled))
  })
})
