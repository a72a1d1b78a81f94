import { beforeAll, expect, it } from "@effect/vitest"
import * as esbuild from "esbuild"
import { once } from "node:events"
import { fileURLToPath } from "node:url"
import { Worker } from "node:worker_threads"

let reader = ""
beforeAll(async () => {
  const entryPoints = [fileURLToPath(new URL("../src/DeviceReport.ts", import.meta.url))]
  const built = await esbuild.build({ entryPoints, bundle: true, globalName: "DeviceReport", write: false })
  reader = built.outputFiles[0]!.text
})

/** Reads a profile with `count` more values in a thread whose heap is 256 MiB. A full heap rejects. */
const outcome = async (count: number, valueAt: string) => {
  const worker = new Worker(
    `${reader}
    const bytes = Buffer.alloc(60 * 2 ** 20)
    let end = bytes.write('{"memoryHeaps":[{"size":1,"flags":1}],"memoryTypes":[{"propertyFlags":7,"heapIndex":0}],"x":[')
    for (let i = 0; i < ${count}; i += 1000) {
      end += bytes.write(Array.from({ length: 1000 }, (_, j) => ((i) => ${valueAt})(i + j)).join() + ",", end)
    }
    const result = DeviceReport.parse(bytes.subarray(0, end + bytes.write("0]}", end)))
    require("node:worker_threads").parentPort.postMessage(result.left?.reason ?? "read")`,
    { eval: true, resourceLimits: { maxOldGenerationSizeMb: 256 } }
  )
  return (await once(worker, "message"))[0]
}

it.each([
  ["empty objects", 7_000_000, '"{}"'],
  ["arrays", 3_900_000, '"[0]"'],
  ["objects with keys of their own", 3_000_000, '`{"k${i}":0}`']
])("refuses millions of %s before the heap is full", async (_, count, valueAt) => {
  expect(await outcome(count, valueAt)).toContain("limit of 192 MiB")
})

it.each([
  ["the allocations of a large dump", 1_000_000, '`{"Offset":${i * 256},"Type":"BUFFER","Size":256,"Usage":3}`'],
  ["objects with a numeral for a key", 100_000, `'{"1000":0}'`]
])("reads %s", async (_, count, valueAt) => {
  expect(await outcome(count, valueAt)).toBe("read")
})
