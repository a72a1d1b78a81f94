/** The `heapwright` command. */
import * as Command from "@effect/cli/Command"
import * as NodeContext from "@effect/platform-node/NodeContext"
import * as NodeRuntime from "@effect/platform-node/NodeRuntime"
import { Profiles } from "@heapwright/device-sim"
import * as Console from "effect/Console"
import * as Effect from "effect/Effect"
import manifest from "../../../package.json" with { type: "json" }

const devices = Command.make("devices", {}, () => Console.log(Object.keys(Profiles.all).join("\n")))
const heapwright = Command.make("heapwright").pipe(Command.withSubcommands([devices]))

Command.run(heapwright, { name: "heapwright", version: manifest.version })(process.argv).pipe(
  Effect.provide(NodeContext.layer),
  NodeRuntime.runMain({ disableErrorReporting: true })
)
