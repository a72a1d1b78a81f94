/** Compiles C against the installed Vulkan headers. */
import { execFileSync, spawnSync } from "node:child_process"
import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { afterAll } from "vitest"

const probe = spawnSync("cc", ["-fsyntax-only", "-xc", "-"], { input: "#include <vulkan/vulkan_core.h>\n" })

export const compilerMissing =
  probe.error !== undefined
    ? "needs a C compiler (cc)"
    : probe.status === 0
      ? undefined
      : "needs the Vulkan headers (libvulkan-dev)"

const folder = mkdtempSync(join(tmpdir(), "heapwright-"))
afterAll(() => rmSync(folder, { recursive: true }))

/** The path of the output, which lasts until the test file ends. */
export const compile = (name: string, source: string, flags: ReadonlyArray<string> = []): string => {
  const output = join(folder, name)
  execFileSync("cc", ["-o", output, "-xc", "-", ...flags], { input: source, stdio: "pipe" })
  return output
}
