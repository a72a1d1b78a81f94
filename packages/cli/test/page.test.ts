import { describe, expect, it } from "@effect/vitest"
import { pathToFileURL } from "node:url"
import type { BrowserContextOptions, Page } from "playwright-core"
import type { TestContext } from "vitest"
import { asLines, buffer, memory, named, opening } from "../../core/test/captures.js"
import { openTab } from "./chromium.js"
import { run, scratch } from "./run.js"
import { allocate, churn, dumpOf, frame, free, hostileName, MiB, steersTerminal, traceOf } from "./samples.js"

/** Opens the page of a trace's text, or of a dump. */
const open = async (context: TestContext, input: string | object, options?: BrowserContextOptions) => {
  const tab = await openTab(context, options)
  const page = scratch().file("page.html")
  if (typeof input === "string") await run(["replay", "--device", "swiftshader", "--report", page, "-"], input)
  else await run(["report", "--output", page, "-"], JSON.stringify(input))
  await tab.goto(pathToFileURL(page).href)
  return tab
}

/** At the first zoom, this block of 6,000 bytes takes six rows. */
const three = dumpOf(6000, [
  { Offset: 0, Type: "BUFFER", Size: 250, Usage: 0x82, Name: "Terrain vertices" },
  { Offset: 500, Type: "IMAGE_OPTIMAL", Size: 500, Name: "terrain albedo" },
  { Offset: 1000, Type: "BUFFER", Size: 100, Name: "sky", CustomData: "0xBEEF" }
])

const details = (tab: Page) => tab.locator(".details").innerText()
const chosen = (tab: Page) => tab.locator(".details h2").innerText()

/** The runs of one colour across the middle of the first bar, as shares of its width. Seams are left out. */
const colourRuns = (tab: Page) =>
  tab
    .locator("canvas")
    .first()
    .evaluate((canvas: HTMLCanvasElement) => {
      const { data } = canvas.getContext("2d")!.getImageData(0, 19, canvas.width, 1)
      const runs: Array<{ colour: Array<number>; share: number }> = []
      for (let x = 0; x < canvas.width; x++) {
        const colour = [...data.subarray(4 * x, 4 * x + 3)]
        if (String(runs.at(-1)?.colour) !== String(colour)) runs.push({ colour, share: 0 })
        runs.at(-1)!.share += 1 / canvas.width
      }
      return runs.filter(({ share }) => share > 0.01)
    })

/** WCAG's contrast ratio. */
const contrast = (...colours: Array<Array<number>>) => {
  const linear = (value: number) => (value <= 10 ? value / 3294 : ((value / 255 + 0.055) / 1.055) ** 2.4)
  const light = colours.map(([r, g, b]) => 0.2126 * linear(r!) + 0.7152 * linear(g!) + 0.0722 * linear(b!) + 0.05)
  return Math.max(...light) / Math.min(...light)
}

describe("the page", () => {
  it("draws to scale, legibly, in light and in dark", async (context) => {
    const tab = await open(context, three)
    const colourOf = async (selector: string, property: string, part?: string) =>
      (
        await tab
          .locator(selector)
          .first()
          .evaluate((element, { part, property }) => getComputedStyle(element, part).getPropertyValue(property), {
            part,
            property
          })
      )
        .match(/\d+/g)!
        .map(Number)
    const cards = []
    for (const colorScheme of ["light", "dark"] as const) {
      await tab.emulateMedia({ colorScheme })
      await expect
        .poll(async () => (await colourRuns(tab))[0]!.colour)
        .toEqual(await colourOf(".swatch.buffer", "background-color"))
      const runs = await colourRuns(tab)
      expect(runs.map(({ share }) => Number(share.toFixed(2)))).toEqual([0.25, 0.25, 0.5])
      for (const index of [0, 2]) expect(contrast(runs[index]!.colour, runs[1]!.colour)).toBeGreaterThan(3)
      const card = await colourOf(".heap", "background-color")
      for (const text of [".heap h2", ".figures"])
        expect(contrast(await colourOf(text, "color"), card)).toBeGreaterThan(4.5)
      expect(contrast(await colourOf("input", "color", "::placeholder"), card)).toBeGreaterThan(4.5)
      cards.push(card)
    }
    expect(contrast(...cards)).toBeGreaterThan(10)
  })

  it("writes an allocation's size where its name does not fit", async (context) => {
    const tab = await open(context, dumpOf(6000, [{ Offset: 0, Size: 55, Name: "a long name of an allocation" }]))
    const written = await tab.evaluate(() => {
      const texts: Array<string> = []
      CanvasRenderingContext2D.prototype.fillText = (text) => void texts.push(text)
      dispatchEvent(new Event("resize"))
      return texts
    })
    expect(written).toContain("55 B")
  })

  it("shows details on hover, and keeps those that are clicked", async (context) => {
    const tab = await open(context, three)
    const { width, x, y } = (await tab.locator(".blocks").boundingBox())!
    await tab.mouse.click(x + width * 0.1, y + 30)
    expect(await details(tab)).toMatch(/Terrain vertices[^]*250 B[^]*TransferDst \| Vertex/)
    await tab.mouse.move(x + width * 0.4, y + 30)
    expect(await details(tab)).toMatch(/Free range[^]*250 B[^]*0xfa/)
    await tab.mouse.move(x + width * 0.9, y + 30)
    expect(await tab.locator(".tooltip").innerText()).toMatch(/terrain albedo\s+500 B/)
    await tab.mouse.move(0, 0)
    expect(await chosen(tab)).toBe("Terrain vertices")
  })

  it("works by keyboard alone", async (context) => {
    const tab = await open(context, three)
    const after = async (...keys: Array<string>) => {
      for (const key of keys) await tab.keyboard.press(key)
      return chosen(tab)
    }
    expect(await after("Tab", "Tab", "Tab", "Tab")).toBe("Terrain vertices")
    expect(await after("ArrowRight")).toBe("terrain albedo")
    expect(await after("End", "ArrowRight")).toBe("sky")
    expect(await after("ArrowLeft")).toBe("terrain albedo")
    expect(await after("Home", "+")).toBe("Terrain vertices")
    expect((await colourRuns(tab)).map(({ share }) => Number(share.toFixed(2)))).toEqual([0.5, 0.5])
    expect(await after("/", "T", "E", "R", "Enter")).toBe("terrain albedo")
    expect(await tab.getByRole("status").innerText()).toBe("2 allocations · 750 B")
    expect(await after("Enter")).toBe("Terrain vertices")
    expect(await after("Escape", "b", "e", "e", "f", "Enter")).toBe("sky")
  })

  it("keeps names as text", async (context) => {
    const trace = traceOf([allocate(1, MiB, { name: hostileName }), allocate(2, 2 ** 40, { name: hostileName })], {
      name: hostileName
    })
    const dump = dumpOf(64, [{ Offset: 0, Size: 64, Name: hostileName, CustomData: hostileName }], hostileName)
    for (const input of [trace, dump]) {
      const tab = await open(context, input)
      await tab.getByRole("searchbox").fill("</script><img")
      await tab.locator(".results button").click()
      expect(await chosen(tab)).toBe(
        String.raw`</script><img src=x onerror="window.hacked=1"><!--'\u001b[2J\u009b\u000d\n\u202e\u200f$&`
      )
      expect(steersTerminal((await tab.title()) + (await tab.locator("main").textContent()))).toBe(false)
      expect(await tab.evaluate("[typeof hacked, document.images.length, document.scripts.length]")).toEqual([
        "undefined",
        0,
        2
      ])
    }
  })

  it("shows a replay's timeline, its failure and the map of each moment, on a narrow window too", async (context) => {
    const operations = [allocate("a", MiB), allocate("b", 2 ** 40), allocate("c", 2 * MiB), free("a"), free("c")]
    const tab = await open(context, traceOf(operations), { viewport: { width: 340, height: 700 } })
    expect(await tab.locator(".failure").innerText()).toContain("The first is on line 3")
    expect(await tab.locator(".results bdi").allInnerTexts()).toEqual(["#c", "#a"])
    await tab.locator(".plot").press("ArrowRight")
    expect(await tab.locator(".timeline .figures").innerText()).toMatch(/^Line 5, frame 0: 2 MiB live/)
    await tab.getByRole("button", { name: "First failure" }).click()
    expect(await tab.locator(".results bdi").allInnerTexts()).toEqual(["#a"])
    await tab.locator(".results button").click()
    expect(await tab.locator(".details").isVisible()).toBe(true)
    expect(await tab.evaluate("document.documentElement.scrollWidth")).toBeLessThanOrEqual(340)
  })

  it("shows the map at any moment, by pointer and keyboard, with each allocation's birth and death", async (context) => {
    const idle = Array.from({ length: 20 }, () => frame)
    const operations = [allocate("a", 4 * MiB), ...idle, free("a"), allocate("b", MiB), ...idle, allocate("c", MiB)]
    const tab = await open(context, traceOf(operations))
    const listed = () => tab.locator(".results bdi").allInnerTexts()
    expect([await listed(), await tab.locator(".hint").innerText()]).toEqual([
      ["#a"],
      expect.stringContaining("Every operation")
    ])
    await tab.locator(".results button").click()
    expect(await details(tab)).toMatch(/Born\s+line 2, frame 0\s+Died\s+line 23, frame 20/)
    await tab.locator(".plot").press("PageDown")
    expect([await chosen(tab), await tab.locator(".timeline .figures").innerText()]).toEqual([
      "#a",
      expect.stringMatching(/^Line 3, frame 1: 4 MiB live/)
    ])
    const { width, x, y } = (await tab.locator(".plot").boundingBox())!
    await tab.mouse.click(x + 0.8 * width, y + 60)
    expect([await listed(), await chosen(tab)]).toEqual([["#b"], "Point at an allocation, or click it"])
    await tab.keyboard.press("End")
    expect(await listed()).toEqual(["#b", "#c"])
    await tab.keyboard.press(",")
    await tab.locator(".results button").click()
    expect([await listed(), await details(tab)]).toEqual([["#b"], expect.stringContaining("live at the end")])
  })

  it("gives each heap a lane, says when moments are sampled, and draws no mark over a narrow peak", async (context) => {
    const tab = await openTab(context)
    const page = scratch().file("page.html")
    const spike = [allocate("spike", 512 * MiB, { usage: "gpu-only" }), free("spike")]
    await run(
      ["replay", "--device", "r9-m370x-moltenvk", "--report", page, "-"],
      traceOf([...spike, ...churn(17_000, 1)])
    )
    await tab.goto(pathToFileURL(page).href)
    expect(await tab.locator(".plot .title").allTextContents()).toEqual([
      "All heaps",
      expect.stringMatching(/^Heap 0 · DEVICE_LOCAL · peak .* of 2 GiB/),
      expect.stringMatching(/^Heap 1 · peak .* of 16 GiB/)
    ])
    expect(await tab.locator(".hint").innerText()).toContain("Moments are sampled: there is one every 2 operations")
    const { height, x, y } = (await tab.locator(".area.swing").first().boundingBox())!
    const onTop = await tab.evaluate(
      (points) => points.map(([x, y]) => document.elementsFromPoint(x!, y!)[0]!.getAttribute("class")),
      [0.03, 0.3, 0.6].map((share) => [x + 0.5, y + share * height])
    )
    expect(onTop).toEqual(["area swing", "area swing", "area swing"])
  })

  it("draws a captured program's own blocks, with a resource that lies inside another", async (context) => {
    const calls = [
      ...opening,
      memory(5, 6000),
      ...buffer(6, 6000, 5, 0),
      ...buffer(7, 100, 5, 10),
      named(6, hostileName)
    ]
    const tab = await openTab(context)
    const page = scratch().file("page.html")
    await run(["report", "--output", page, "-"], asLines(calls))
    await tab.goto(pathToFileURL(page).href)
    expect(await tab.locator(".heaps").innerText()).toContain("share their bytes")
    const { height, width, x, y } = (await tab.locator(".blocks").boundingBox())!
    await tab.mouse.click(x + width / 2, y + height - 16)
    expect(await details(tab)).toMatch(/^<\/script><img[^]*Uniform[^]*Block 5, 100% of/)
  })

  it("shows what there is of an empty replay and of a dump without blocks", async (context) => {
    expect(await (await open(context, traceOf([]))).locator(".heap").innerText()).toContain("Nothing reserved")
    const totals = await open(context, { ...three, DefaultPools: undefined })
    expect(await totals.locator(".heaps").innerText()).toMatch(/totals only[^]*850 B in 3 allocations/)
  })

  it("finds one of 50,000 allocations and zooms to it, with few elements and a small canvas", async (context) => {
    const entries = Array.from({ length: 50_000 }, (_, index) => ({
      Offset: index * 1024,
      Type: "BUFFER",
      Size: 1000,
      Name: `mesh-${index}.`
    }))
    const tab = await open(context, dumpOf(64 * MiB, entries))
    await tab.getByRole("searchbox").fill("mesh")
    expect(await tab.getByRole("status").innerText()).toMatch(/^50,000 allocations/)
    expect(await tab.locator("*").count()).toBeLessThan(1000)
    await tab.getByRole("searchbox").fill("mesh-43210.")
    await tab.keyboard.press("Enter")
    await tab.locator(".blocks").focus()
    for (let level = 0; level < 10; level++) await tab.keyboard.press("+")
    const box = (await tab.locator(".selected div").first().boundingBox())!
    const canvas = (await tab.locator("canvas").boundingBox())!
    expect(canvas.height).toBeLessThan(4000)
    expect([canvas.y <= 0, canvas.y + canvas.height >= 900, box.y > 0, box.y < 900]).toEqual([true, true, true, true])
    await tab.mouse.move(box.x + box.width / 2, box.y + 10)
    expect(await tab.locator(".tooltip bdi").innerText()).toBe("mesh-43210.")
  })
})
