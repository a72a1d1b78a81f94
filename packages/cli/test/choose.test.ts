import { describe, expect, it } from "@effect/vitest"
import { run } from "./run.js"

const choose = (line: string) => run(["choose", ...line.split(" ")])

describe("heapwright choose", () => {
  it("says why each other type lost", async () => {
    const { devices } = (
      await choose("--device rtx-3080-no-rebar --usage gpu-only --memory-type-bits 0b11111 --json")
    ).json()
    expect(devices).toMatchObject([{ device: "rtx-3080-no-rebar", memoryTypeIndex: 1, ranking: [1, 2, 0, 3, 4] }])
    expect(devices[0].memoryTypes).toMatchObject([
      { cost: 1, heapIndex: 1, propertyFlags: 0, reason: "lacks the preferred DEVICE_LOCAL" },
      { cost: 0 },
      { cost: 0, reason: "ties with type 1, which comes first" },
      { cost: 1 },
      { cost: 1 },
      { cost: null, reason: "is not in memoryTypeBits" }
    ])
  })

  it("takes VMA's names, and a trait for the device", async () => {
    const ours = (await choose("--usage auto --host-access sequential-write --device lazy-memory --json")).json()
    const vma = "--usage VMA_MEMORY_USAGE_AUTO --host-access VMA_ALLOCATION_CREATE_HOST_ACCESS_SEQUENTIAL_WRITE_BIT"
    expect((await choose(`${vma} --device lazy-memory --json`)).json()).toEqual(ours)
    const ids = ours.devices.map(({ device }: { device: string }) => device)
    expect([ids.includes("mali-g720"), ids.includes("rtx-4090-rebar")]).toEqual([true, false])
  })

  it("explains the choice in words", async () => {
    const { stdout } = await choose("--device mali-g720 --usage auto --host-access sequential-write")
    expect(stdout).toMatch(/: type 0\n[^]*Fallbacks.*\n +type 1.*\n.*has the avoided HOST_CACHED[^]*lacks HOST_VISIBLE/)
  })

  it("answers for every profile without --device", async () => {
    const { code, stdout } = await choose("--usage gpu-lazily-allocated")
    expect(code).toBe(0)
    expect(stdout).toMatch(/mali-g720 +2 .*LAZILY_ALLOCATED/)
    expect(stdout).toMatch(/rtx-4090-rebar .*no type suits/)
    expect((await choose("--json")).json().devices).toHaveLength(28)
  })

  it.each([
    "10",
    "0xa",
    "host-visible,host-cached",
    "HostVisible+8",
    "VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT|HOST_CACHED"
  ])("reads the flags %s", async (flags) => {
    expect((await choose(`--device apple-m1 --json --required-flags ${flags}`)).json().devices[0].requiredFlags).toBe(
      10
    )
  })

  it("explains and exits with 1 when no type suits", async () => {
    const { code, json, stderr } = await choose("--device swiftshader --usage gpu-lazily-allocated --json")
    expect([code, json().devices[0].memoryTypeIndex]).toEqual([1, null])
    expect(stderr).toContain("No memory type suits")
  })
})
