import { fileURLToPath } from "node:url"

const at = (path: string): string => fileURLToPath(new URL(path, import.meta.url))

/** Tests and examples import the package as users do, and get its source. */
const alias = [
  { find: "heapwright/core/legacy-schema", replacement: at("packages/core/src/legacy-schema.ts") },
  { find: "heapwright/webgpu/PlainPool", replacement: at("packages/webgpu/src/PlainPool.ts") },
  { find: /^heapwright\/([\w-]+)$/, replacement: at("packages/$1/src/index.ts") }
]

const project = (name: string, root: string): object => ({
  resolve: { alias },
  test: { name, root: at(root), include: ["test/**/*.test.ts"], testTimeout: 60_000, hookTimeout: 60_000 }
})

export default [
  ...["core", "allocator", "device-sim", "device-vulkan", "webgpu", "cli", "bench"].map((name) =>
    project(name, `packages/${name}`)
  ),
  project("examples", "examples"),
  project("repository", ".")
]
