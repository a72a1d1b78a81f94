import { describe, expect, it } from "@effect/vitest"
import { ESLint } from "eslint"
import { at } from "../scripts/layout.js"

const eslint = new ESLint({ cwd: at() })
const restrictions = async (name: string, code: string) => {
  const [result] = await eslint.lintText(code, { filePath: at("packages", name, "src/Sample.ts") })
  return result!.messages.filter(({ ruleId }) => ruleId === null || ruleId.startsWith("no-restricted-"))
}

describe("the lint", () => {
  it.each([
    ["core", "device-sim", 'import "@heapwright/allocator"'],
    ["allocator", "cli", 'import "@heapwright/device-sim"'],
    ["device-sim", "cli", 'type T = import("@heapwright/device-vulkan").T'],
    ["core", "cli", 'import "node:fs"'],
    ["allocator", "cli", 'await import("fs/promises")'],
    ["device-sim", "device-vulkan", "process.exit()"]
  ])("forbids in %s what it allows in %s: %s", async (strict, lenient, code) => {
    expect(await restrictions(strict, code)).toHaveLength(1)
    expect(await restrictions(lenient, code)).toEqual([])
  })
})
