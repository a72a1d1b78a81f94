/**
 * The chain of compute shaders in Node, on Dawn.
 * From the repository's root: npx tsx examples/webgpu/main.ts
 */
import { create, globals } from "webgpu"
import { runChain } from "./chain.js"

// As in a browser. This also keeps the instance from being collected, which would end the process.
const { gpu } = Object.assign(globalThis, globals, { gpu: create([]) })

const adapter = await gpu.requestAdapter()
if (adapter === null) {
  console.error(
    "WebGPU found no adapter. Without a GPU, set VK_ICD_FILENAMES to SwiftShader's vk_swiftshader_icd.json."
  )
  process.exit(1)
}
const device = await adapter.requestDevice()
console.log(await runChain(device).finally(() => device.destroy()))
