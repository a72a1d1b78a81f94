/** Running a part of the benchmark on WebGPU in Node. */
import { existsSync } from "node:fs"

/** Debian's `chromium-common` has it. Dawn accepts it where it refuses lavapipe. */
const SWIFTSHADER = "/usr/lib/chromium/vk_swiftshader_icd.json"

/** The process ends if one of these is collected while its device lives. */
const instances: Array<GPU> = []

const findAdapter = async (): Promise<GPUAdapter | null> => {
  const { create } = await import("webgpu")
  const request = (): Promise<GPUAdapter | null> => {
    instances.push(create([]))
    return instances.at(-1)!.requestAdapter()
  }
  const adapter = await request()
  if (adapter !== null || process.env.VK_ICD_FILENAMES !== undefined || !existsSync(SWIFTSHADER)) return adapter
  process.env.VK_ICD_FILENAMES = SWIFTSHADER
  return request().finally(() => delete process.env.VK_ICD_FILENAMES)
}

/** Without an adapter it says that `what` was skipped. A validation error fails the benchmark. */
export const onDawn = async (what: string, part: (device: GPUDevice) => Promise<void>): Promise<void> => {
  const adapter = await findAdapter().catch(() => null)
  if (adapter === null) return console.log(`\nSkipped: ${what}. The package webgpu found no adapter.`)
  const device = await adapter.requestDevice()
  try {
    device.pushErrorScope("validation")
    await part(device)
    const error = await device.popErrorScope()
    if (error !== null) throw new Error(error.message)
  } finally {
    device.destroy()
  }
}
