import { expect, it } from "@effect/vitest"
import { timeOf } from "../src/growth.js"
import { operations } from "../src/operations.js"

it.each(Object.keys(operations))("the benchmark of growth can run %j", (name) =>
  expect(timeOf(operations[name], 100)).resolves.toBeTypeOf("number")
)
