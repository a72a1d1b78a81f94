/** Real WebGPU in Node. */
import { existsSync } from "node:fs"
import { it } from "vitest"
import { swiftShader, variablesFor } from "../../device-vulkan/test/drivers.js"
import type { Case } from "./checks.js"
import { runOnGpu } from "./gpuTarget.js"

const dawn = await import("webgpu").catch(() => undefined)
Object.assign(process.env, variablesFor(swiftShader))

/** A garbage collection of one of these would end the process. */
const instances: Record<string, GPU> = (globalThis[Symbol.for("dawn instances")] ??= {})

/** The null back end validates and counts memory, and needs no driver. */
export const onDawn = (backend: "vulkan" | "null", name: string, body: Case) =>
  it(name, async ({ skip }) => {
    skip(dawn === undefined, "needs a system on which the package webgpu loads")
    skip(backend === "vulkan" && !existsSync(swiftShader.manifest), "needs SwiftShader (chromium-common)")
    await runOnGpu((instances[backend] ??= dawn!.create([`backend=${backend}`])), body)
  })
