import { describe, expect, it } from "@effect/vitest"
import { Effect } from "effect"
import * as Fs from "node:fs"
import { reserveDestination } from "../src/page/destination.js"
import { scratch } from "./run.js"

const refusalOf = (path: string, inputs: Array<string> = []) =>
  Effect.runSync(Effect.flip(reserveDestination(path, inputs))).message

describe("a page's destination", () => {
  it("changes nothing until the page is saved, and keeps the file's mode", () => {
    const { file, folder } = scratch()
    const page = file("page.html", "old")
    Fs.chmodSync(page, 0o600)
    const save = Effect.runSync(reserveDestination(page, []))
    expect([Fs.readdirSync(folder), Fs.readFileSync(page, "utf8")]).toEqual([["page.html"], "old"])
    Effect.runSync(save("new"))
    expect([Fs.readdirSync(folder), Fs.readFileSync(page, "utf8")]).toEqual([["page.html"], "new"])
    expect(Fs.statSync(page).mode & 0o777).toBe(0o600)
  })

  it("is never an input, under any name", () => {
    const { file, folder } = scratch()
    const input = file("input.txt", "precious")
    Fs.symlinkSync(input, file("soft.html"))
    Fs.linkSync(input, file("hard.html"))
    for (const path of [input, `${folder}/./input.txt`, file("soft.html"), file("hard.html")]) {
      expect(refusalOf(path, [file("absent"), input])).toContain("it is an input")
    }
  })

  it("is never another trace or dump, a folder, or a path that cannot be made", () => {
    const { file, folder } = scratch()
    expect(refusalOf(file("other.jsonl", "{}"))).toContain("would replace a JSON file")
    expect(refusalOf(folder)).toContain("it is a folder")
    expect(refusalOf(`${file("new")}/`)).toContain("it is a folder")
    expect(refusalOf(file("other.jsonl/page.html"))).toContain("not a directory")
    expect(refusalOf(file("x".repeat(300)))).toContain("name too long")
  })

  it("writes through a link, even to a file that is not there yet", () => {
    const { file } = scratch()
    Fs.symlinkSync("real.html", file("link.html"))
    Effect.runSync(Effect.flatMap(reserveDestination(file("link.html"), []), (save) => save("page")))
    expect(Fs.readFileSync(file("real.html"), "utf8")).toBe("page")
  })

  it("leaves nothing behind when the save fails", () => {
    const { file, folder } = scratch()
    const save = Effect.runSync(reserveDestination(file("page.html"), []))
    Fs.mkdirSync(file("page.html"))
    expect(Effect.runSync(Effect.flip(save("page"))).message).toContain("Cannot write the page")
    expect(Fs.readdirSync(folder)).toEqual(["page.html"])
  })
})
