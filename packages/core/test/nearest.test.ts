import { expect, it } from "@effect/vitest"
import { nearest } from "../src/internal/nearest.js"

const words = ["replay", "report", "rtx-4090-rebar", "rtx-4090", "HOST_VISIBLE"]

it.each([
  ["repaly", ["replay"]],
  ["host-visble", ["HOST_VISIBLE"]],
  ["RTX 4090", ["rtx-4090"]],
  ["4090", ["rtx-4090", "rtx-4090-rebar"]]
])("finds what %s meant", (typed, meant) => {
  expect(nearest(typed, words)).toEqual({ words: meant, close: true })
})

it.each(["", "r", "vulkaninfo.txt", "x".repeat(1e6)])("finds nothing close to word %#", (typed) => {
  expect(nearest(typed, words).close).toBe(false)
})
