import { beforeAll, expect, it } from "@effect/vitest"
import * as esbuild from "esbuild"
import { once } from "node:events"
import { fileURLToPath } from "node:url"
import { Worker } from "node:worker_threads"
import { DeviceReport } from "../src/index.js"
import { parseJson } from "../src/internal/report/json.js"

let reader = ""
beforeAll(async () => {
  const entryPoints = [fileURLToPath(new URL("../src/DeviceReport.ts", import.meta.url))]
  const built = await esbuild.build({ entryPoints, bundle: true, globalName: "DeviceReport", write: false })
  reader = built.outputFiles[0]!.text
})

const profile = '{"memoryHeaps":[{"size":1,"flags":1}],"memoryTypes":[{"propertyFlags":7,"heapIndex":0}],"x":['
const device = '"MemoryInfo":{"Heap 0":{"Flags":[],"Size":1,"MemoryPools":{"Type 0":{"Flags":[]}}}}'
const dump = `{${device},"DefaultPools":{"Type 0":{"Blocks":{"0":{"Suballocations":[`
const dumpEnd = "]}}}}}"

/** Reads a file with `count` values between `start` and `end`, in a thread whose heap is 256 MiB. A full heap rejects. */
const outcome = async (count: number, valueAt: string, start = profile, end = "]}") => {
  const worker = new Worker(
    `${reader}
    const bytes = Buffer.alloc(64 * 2 ** 20)
    let end = bytes.write('${start}')
    for (let i = 0; i < ${count}; i += 1000) {
      end += bytes.write(Array.from({ length: 1000 }, (_, j) => ((i) => ${valueAt})(i + j)).join() + ",", end)
    }
    const result = DeviceReport.parse(bytes.subarray(0, end + bytes.write("0${end}", end)))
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
  ["a million small objects", 1_000_000, '`{"Offset":${i * 256},"Type":"BUFFER","Size":256,"Usage":3}`'],
  ["objects with a numeral for a key", 100_000, `'{"1000":0}'`]
])("reads %s", async (_, count, valueAt) => {
  expect(await outcome(count, valueAt)).toBe("read")
})

it("reads the device of a dump of 63 MiB whose allocations all have Cyrillic names", async () => {
  const allocation = '`{"Offset":${i * 16},"Type":"BUFFER","Size":16,"Usage":0,"Name":"сетка ${i}"}`'
  expect(await outcome(810_000, allocation, dump, dumpEnd)).toBe("read")
})

it("counts the values of a dump's lists", async () => {
  expect(await outcome(8_001_000, '"{}"', dump, dumpEnd)).toContain("limit of 8000000 values")
})

it.each([
  '{"Name":"a\\"]\\u0416\\q", /* ] */ "Size":0x10}, [], nan',
  '{"Size":1,}',
  '{"Size" 1}',
  "{Size:1}",
  "[1}",
  '\n"open\n',
  "[".repeat(200)
])("holds a dump's lists to the grammar of what it builds: %#", (entries) => {
  const text = dump + entries + dumpEnd
  expect(DeviceReport.parse(text).left?.message).toBe(parseJson(text).left?.message)
})

it("builds as much as the heap that the caller states has room for", () => {
  const text = `[${"{},".repeat(99_999)}{}]`
  expect(parseJson(text, 4 * 2 ** 20).left.message).toContain("limit of 3 MiB")
  expect(parseJson(text, 16 * 2 ** 20).right).toHaveLength(100_000)
})
