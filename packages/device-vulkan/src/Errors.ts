/** The ways in which reaching a real GPU fails. Each says what to install or to change. */
import { quote } from "@heapwright/core/internal/show"
import * as Schema from "effect/Schema"

const firstLine = (text: string): string => text.split("\n", 1)[0]!

/** The optional dependency `koffi`, which makes the native calls, is missing or does not load. */
export class KoffiNotFound extends Schema.TaggedError<KoffiNotFound>()("KoffiNotFound", { reason: Schema.String }) {
  override get message(): string {
    return `A real device needs the package koffi 3 (${firstLine(this.reason)}). Install it: npm install koffi@3`
  }
}

/** There is no Vulkan loader of version 1.1 or later. */
export class LoaderNotFound extends Schema.TaggedError<LoaderNotFound>()("LoaderNotFound", {
  /** Each library that was tried, and why it would not do. */
  attempts: Schema.Array(Schema.Struct({ library: Schema.String, reason: Schema.String }))
}) {
  override get message(): string {
    return (
      `No Vulkan loader was found. Install libvulkan1 (Debian, Ubuntu), vulkan-loader (Fedora, Homebrew) or your ` +
      `GPU's driver (Windows), or give the library's path as the option "loader".` +
      this.attempts.map(({ library, reason }) => `\n  - ${quote(library)}: ${quote(firstLine(reason))}`).join("")
    )
  }
}

/** The loader found no driver that has a GPU. */
export class DriverNotFound extends Schema.TaggedError<DriverNotFound>()("DriverNotFound", {
  /** The environment variables that are set and narrow the loader's search. */
  variables: Schema.Array(Schema.String)
}) {
  override get message(): string {
    return (
      `The Vulkan loader found no driver with a GPU. Install your GPU's driver, or a software one: ` +
      `mesa-vulkan-drivers (Debian, Ubuntu, Fedora) has lavapipe. On macOS, install MoltenVK.` +
      (this.variables.length === 0 ? "" : ` Also check ${this.variables.join(" and ")}, which limits the search.`)
    )
  }
}

/** Validation was asked for, and the Khronos validation layer is not installed. */
export class ValidationLayerNotFound extends Schema.TaggedError<ValidationLayerNotFound>()(
  "ValidationLayerNotFound",
  {}
) {
  override get message(): string {
    return (
      `The layer VK_LAYER_KHRONOS_validation is missing or does not load. Install vulkan-validationlayers ` +
      `(Debian, Ubuntu) or the Vulkan SDK, or leave out the option "validation".`
    )
  }
}

/** No GPU has that name or index, or the one that has cannot be used. */
export class GpuNotFound extends Schema.TaggedError<GpuNotFound>()("GpuNotFound", {
  /** The option `gpu`, if it was given. */
  wanted: Schema.optional(Schema.Union(Schema.String, Schema.Number)),
  /** The GPUs of this machine, by index, each with what rules it out, if anything does. */
  gpus: Schema.Array(Schema.Struct({ name: Schema.String, unusable: Schema.optional(Schema.String) }))
}) {
  override get message(): string {
    const wanted =
      this.wanted === undefined
        ? "was found"
        : typeof this.wanted === "number"
          ? `has the index ${this.wanted}`
          : `has ${quote(this.wanted)} in its name`
    const advice = this.gpus.some((gpu) => gpu.unusable === undefined)
      ? `Set the option "gpu" to an index or a part of a name:`
      : "Install a newer driver:"
    const lines = this.gpus.map(
      ({ name, unusable }, index) => `\n  ${index}: ${quote(name)}${unusable === undefined ? "" : ` (${unusable})`}`
    )
    return `No usable GPU ${wanted}. ${advice}${lines.join("")}`
  }
}
