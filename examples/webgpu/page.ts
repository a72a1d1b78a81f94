/** Runs the chain in a browser, and draws the pool's buffers after each step. `?pause=0` leaves out the waits. */
/// <reference lib="dom" />
import { type Pool, runChain, type Step } from "./chain.js"

const pause = Number(new URLSearchParams(location.search).get("pause") ?? 450)
const byId = (id: string) => document.getElementById(id)!
const kib = (bytes: number) => `${Math.round(bytes / 1024).toLocaleString("en")} KiB`

const element = (tag: string, className: string, ...children: Array<Node | string>) => {
  const made = Object.assign(document.createElement(tag), { className })
  made.append(...children)
  return made
}

const draw = (pool: Pool, { reads = [], text, writes }: Step) => {
  const buffers = pool.buffers()
  const largest = Math.max(...buffers.map(({ size }) => size))
  const rows = buffers.map(({ buffer, size, slices }) => {
    const boxes = slices.map(({ offset, pending, size: bytes }) => {
      const isHere = (slice: Step["writes"]) => slice?.buffer === buffer && slice.offset === offset
      const role = pending ? "freed" : isHere(writes) ? "written" : reads.some(isHere) ? "read" : "live"
      const box = element("div", `slice ${role}`, bytes / largest > 0.08 ? kib(bytes) : "")
      box.title = `${kib(bytes)} at offset ${offset}, ${role}`
      Object.assign(box.style, { left: `${(100 * offset) / size}%`, width: `${(100 * bytes) / size}%` })
      return box
    })
    const bar = element("div", "buffer", ...boxes)
    bar.style.width = `${(100 * size) / largest}%`
    return element("div", "row", element("span", "size", kib(size)), bar)
  })
  const { pendingBytes, reservedBytes, sliceCount, usedBytes } = pool.statistics()
  const totals = {
    slices: `${sliceCount}`,
    live: kib(usedBytes),
    freed: kib(pendingBytes),
    reserved: kib(reservedBytes)
  }
  byId("buffers").replaceChildren(...rows)
  byId("totals").replaceChildren(
    ...Object.entries(totals).map(([name, value]) => element("div", "", element("b", "", value), name))
  )
  byId("status").textContent = text
  return new Promise((resolve) => setTimeout(resolve, pause))
}

const run = async () => {
  const adapter = await navigator.gpu?.requestAdapter()
  if (!adapter) throw new Error("This browser offers no WebGPU. On Linux, start Chromium with --enable-unsafe-webgpu.")
  const device = await adapter.requestDevice()
  return runChain(device, draw).finally(() => device.destroy())
}

const finish = (className: string, textContent: string) => {
  Object.assign(byId("status"), { className, textContent })
  byId("again").hidden = false
}

byId("again").onclick = () => location.reload()
await run().then(
  (summary) => finish("passed", summary),
  (error: unknown) => finish("failed", error instanceof Error ? error.message : String(error))
)
