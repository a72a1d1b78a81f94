/**
 * Checks that a browser bundle of `VirtualBlock` alone leaves out the services and their engine, and that one of
 * `PlainPool` holds nothing of Effect. Prints their sizes.
 */
import * as esbuild from "esbuild"
import { gzipSync } from "node:zlib"
import { at } from "./layout.js"

const services = ["Allocator", "Block", "Device", "Heap", "Mapping"].map((name) => `dist/allocator/${name}.js`)

const bundleOf = async (
  names: string,
  external: Array<string>,
  entry = "allocator"
): Promise<{ modules: Array<string>; size: string }> => {
  const { metafile, outputFiles } = await esbuild.build({
    absWorkingDir: at(),
    stdin: { contents: `export { ${names} } from "heapwright/${entry}"`, resolveDir: at() },
    // Without the workspace's `paths`, the name resolves through `exports`, as it does for users.
    tsconfigRaw: {},
    bundle: true,
    minify: true,
    format: "esm",
    external,
    metafile: true,
    write: false
  })
  const inputs = Object.values(metafile.outputs).flatMap((output) => Object.entries(output.inputs))
  const bytes = outputFiles[0]!.contents
  const kib = ({ length }: Uint8Array): string => `${(length / 1024).toFixed(1)} KiB`
  return {
    modules: inputs.filter(([, { bytesInOutput }]) => bytesInOutput > 0).map(([file]) => file),
    size: `${kib(bytes)} minified, ${kib(gzipSync(bytes))} gzipped`
  }
}

const alone = await bundleOf("VirtualBlock", ["effect"])
const withEffect = await bundleOf("VirtualBlock", [])
const everything = await bundleOf("Allocator, Block, Device, Heap, Mapping, VirtualBlock", ["effect"])
console.log(`VirtualBlock alone:          ${alone.size}`)
console.log(`with what it uses of effect: ${withEffect.size}`)
console.log(`with the services instead:   ${everything.size}`)

const unknown = services.filter((file) => !everything.modules.includes(file))
if (unknown.length > 0) throw new Error(`This check looks for modules that no bundle has: ${unknown.join(", ")}`)
const kept = alone.modules.filter((file) => services.includes(file) || file.includes("/internal/allocation/"))
if (kept.length > 0) throw new Error(`A bundle of VirtualBlock alone holds ${kept.join(", ")}`)

const plain = await bundleOf("PlainPool", [], "webgpu")
const scoped = await bundleOf("WebGpuPool", [], "webgpu")
console.log(`PlainPool:                   ${plain.size}`)
console.log(`WebGpuPool, with effect:     ${scoped.size}`)

const isForeign = (file: string): boolean => file.includes("node_modules/")
if (!scoped.modules.some(isForeign)) throw new Error("This check does not find Effect in a bundle that has it.")
const foreign = plain.modules.filter(isForeign)
if (foreign.length > 0) throw new Error(`A bundle of PlainPool holds ${foreign.join(", ")}`)
