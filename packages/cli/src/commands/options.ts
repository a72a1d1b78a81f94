/** The options that several commands have. */
import * as Options from "@effect/cli/Options"
import * as Option from "effect/Option"

/** An option with a value, shown in the help as `--name PLACEHOLDER`. */
export const valued = (name: string, placeholder: string, description: string): Options.Options<string> =>
  Options.text(name).pipe(Options.withPseudoName(placeholder), Options.withDescription(description))

/** An option without a value. */
export const toggle = (name: string, description: string): Options.Options<boolean> =>
  Options.boolean(name).pipe(Options.withDescription(description))

/** Makes an option `undefined` when it is absent. */
export const optional = <A>(option: Options.Options<A>): Options.Options<A | undefined> =>
  Options.map(Options.optional(option), Option.getOrUndefined)

/** `--device`. */
export const device = valued(
  "device",
  "DEVICE",
  "A built-in profile's name, a report file such as vulkaninfo's, or - for standard input"
)

/** `--gpu`. */
export const gpu = optional(valued("gpu", "GPU", "One of several GPUs in the file: its index, or a part of its name"))

/** `--json`. */
export const json = toggle("json", "Print JSON, and nothing else, to standard output")
