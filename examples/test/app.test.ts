import { assert, it } from "@effect/vitest"
import { Profiles, TestKit } from "heapwright/device-sim"
import { game } from "../app/game.js"
import { runExample } from "./commands.js"

it("keeps a mesh on the device for as long as a level uses it", async () => {
  const { stderr, stdout } = await runExample("app/main.ts")
  assert.strictEqual(stdout, "forest: hero, tree, wolf\ncave: bat, hero\n", stderr)
})

it.effect("runs on every GPU", () => TestKit.run(game, "all"))

it.effect("cleans up after any fault", () => TestKit.sweep(game, Profiles.rtx3080NoRebar))
