/** The names under which VMA's users know a usage. */
import type { Usage } from "../MemoryRequest.js"
import { usages } from "./request.js"

const byName = new Map<unknown, Usage>(
  usages.flatMap((usage) => {
    const name = usage.toUpperCase().replaceAll("-", "_")
    return [name, `VMA_MEMORY_USAGE_${name}`].map((key) => [key, usage] as const)
  })
)

/** The usage for `VMA_MEMORY_USAGE_GPU_ONLY` or `GPU_ONLY`. */
export const usageOfVma = (name: unknown): Usage | undefined => byName.get(name)
