import { describe } from "vitest"
import { onDawn } from "./dawn.js"
import { gpuCases } from "./gpuTarget.js"

describe("a pool on WebGPU in Node", () => {
  for (const [name, body] of Object.entries(gpuCases)) onDawn("vulkan", name, body)
})
