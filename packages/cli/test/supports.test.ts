import { describe, expect, it } from "@effect/vitest"
import { run } from "./run.js"
import { profile } from "./samples.js"

const supports = (line: string, stdin?: object) => run(["supports", ...line.split(" ")], JSON.stringify(stdin))

describe("heapwright supports", () => {
  // The counts are those of the 28 reports on vulkan.gpuinfo.org.
  it.each([
    ["R8G8B8_UNORM", 23],
    ["VK_FORMAT_R8G8B8A8_SRGB --usage VK_IMAGE_USAGE_STORAGE_BIT", 23],
    ["astc_4x4_unorm", 15],
    ["D24_UNORM_S8_UINT", 10],
    ["BC7_UNORM_BLOCK --usage Sampled", 7]
  ])("finds the GPUs that refuse %s", async (line, refusing) => {
    const { devices } = (await supports(`${line} --json`)).json()
    expect([devices.length, devices.filter(({ supported }: { supported: boolean }) => !supported).length]).toEqual([
      28,
      refusing
    ])
  })

  it("says what one GPU lacks, by tiling, and exits with 1", async () => {
    const gpu = { ...profile("Small"), formats: { R8_UNORM: [1, 3] } }
    expect(await supports("R8_UNORM --device - --usage sampled --usage storage", gpu)).toMatchObject({
      code: 0,
      stdout: expect.stringContaining(": yes\n")
    })
    expect(await supports("R8_UNORM --device - --usage sampled,storage --tiling linear", gpu)).toMatchObject({
      code: 1,
      stdout: expect.stringContaining("lacks StorageImage\n")
    })
  })

  it("does not guess for a report without formats", async () => {
    expect(await supports("R8_UNORM --device -", profile("Bare"))).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("--show-formats")
    })
  })
})
