/** Finds the system's Vulkan loader. */
import * as Effect from "effect/Effect"
import * as Vk from "./constants.js"
import { type KoffiNotFound, LoaderNotFound } from "../Errors.js"
import { type Ffi, loadFfi } from "./ffi.js"
import { globalFunctions, type GlobalFunctions } from "./functions.js"

export interface Loader {
  readonly ffi: Ffi
  readonly getInstanceProcAddr: bigint
  readonly vk: GlobalFunctions
  readonly version: number
}

/** macOS does not search the folders of the Vulkan SDK and of Homebrew. MoltenVK also works with no loader. */
export const usualNames = (platform: NodeJS.Platform): ReadonlyArray<string> =>
  platform === "win32"
    ? ["vulkan-1.dll"]
    : platform === "darwin"
      ? ["libvulkan.1.dylib", "libvulkan.dylib", "libMoltenVK.dylib"].flatMap((name) =>
          ["", "/usr/local/lib/", "/opt/homebrew/lib/"].map((folder) => folder + name)
        )
      : ["libvulkan.so.1", "libvulkan.so"]

const open = (ffi: Ffi, library: string): Loader => {
  const getInstanceProcAddr = ffi.open(library)
  const lookup = ffi.lookup(getInstanceProcAddr, null)
  const vk = ffi.bind(globalFunctions, lookup)
  const version = Uint32Array.of(Vk.API_VERSION_1_0)
  if (lookup("vkEnumerateInstanceVersion") !== null) vk.vkEnumerateInstanceVersion(version)
  if (version[0]! < Vk.API_VERSION_1_1) throw new Error("it has only Vulkan 1.0")
  return { ffi, getInstanceProcAddr, vk, version: version[0]! }
}

export const openLoader = (path: string | undefined): Effect.Effect<Loader, KoffiNotFound | LoaderNotFound> =>
  Effect.flatMap(loadFfi, (ffi) => {
    const attempts = []
    for (const library of path === undefined ? usualNames(process.platform) : [path]) {
      try {
        return Effect.succeed(open(ffi, library))
      } catch (cause) {
        attempts.push({ library, reason: cause instanceof Error ? cause.message : String(cause) })
      }
    }
    return Effect.fail(new LoaderNotFound({ attempts }))
  })
