/**
 * Serves the page on 127.0.0.1, on the first free port from 8000 or on the one given.
 * From the repository's root: npm run example:webgpu [-- PORT]
 */
import { context } from "esbuild"
import { fileURLToPath } from "node:url"

const [port] = process.argv.slice(2)
if (port !== undefined && !(/^\d+$/.test(port) && Number(port) < 2 ** 16)) {
  console.error(`The port must be a whole number below 65536, not ${port}.`)
  process.exit(1)
}

const folder = fileURLToPath(new URL(".", import.meta.url))
const bundler = await context({
  entryPoints: [`${folder}page.ts`],
  outdir: folder,
  bundle: true,
  format: "esm",
  write: false
})
const server = await bundler.serve({ host: "127.0.0.1", servedir: folder, ...(port ? { port: Number(port) } : {}) })
console.log(`Open http://127.0.0.1:${server.port}/ in a browser with WebGPU. Ctrl+C stops the server.`)
