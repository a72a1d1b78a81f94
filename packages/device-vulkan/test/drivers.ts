/** The real drivers that the tests run on. Child processes import this too, so it does not use vitest. */
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { existsSync, readdirSync } from "node:fs"
import { DeviceVulkan } from "../src/index.js"

export interface Driver {
  readonly name: string
  /** A part of its GPU's name. */
  readonly gpu: string
  readonly manifest: string
  /** Why it cannot be tested here. */
  readonly missing: string | undefined
}

const share = "/usr/share/vulkan"
const manifests = existsSync(`${share}/icd.d`) ? readdirSync(`${share}/icd.d`) : []

const driver = (name: string, gpu: string, manifest: string, from: string): Driver => ({
  name,
  gpu,
  manifest,
  missing: !existsSync(manifest)
    ? `needs ${name} (${from})`
    : existsSync(`${share}/explicit_layer.d/VkLayer_khronos_validation.json`)
      ? undefined
      : "needs the validation layer (vulkan-validationlayers)"
})

/** The manifest is named after the processor, or has no such part. */
const lavapipeManifest = manifests.find((file) => /^lvp_icd\.(\w*64\.)?json$/.test(file)) ?? "lvp_icd.json"

export const lavapipe = driver("lavapipe", "llvmpipe", `${share}/icd.d/${lavapipeManifest}`, "mesa-vulkan-drivers")
export const swiftShader = driver(
  "SwiftShader",
  "SwiftShader",
  "/usr/lib/chromium/vk_swiftshader_icd.json",
  "chromium-common"
)
export const drivers = [lavapipe, swiftShader]

export type Variables = Readonly<Record<string, string>>

/** What makes the loader see just these drivers, and older layers check for hazards between submissions too. */
export const variablesFor = (...chosen: ReadonlyArray<Pick<Driver, "manifest">>): Variables => {
  const files = chosen.map(({ manifest }) => manifest).join(":")
  return {
    VK_ICD_FILENAMES: files,
    VK_DRIVER_FILES: files,
    VK_LAYER_ENABLES: "VALIDATION_CHECK_ENABLE_SYNCHRONIZATION_VALIDATION_QUEUE_SUBMIT"
  }
}

/** Sets environment variables until the scope closes. */
export const setVariables = (variables: Variables) =>
  Effect.forEach(Object.entries(variables), ([name, value]) =>
    Effect.acquireRelease(
      Effect.sync(() => {
        const before = process.env[name]
        process.env[name] = value
        return before
      }),
      (before) =>
        Effect.sync(() =>
          before === undefined ? Reflect.deleteProperty(process.env, name) : (process.env[name] = before)
        )
    )
  )

/** The driver's device with validation on. Its messages go into `messages`. */
export const driverLayer = (
  chosen: Driver,
  messages: Array<DeviceVulkan.ValidationMessage>,
  options: DeviceVulkan.Options = {}
) =>
  DeviceVulkan.layer({
    gpu: chosen.gpu,
    validation: { onMessage: (message) => messages.push(message) },
    ...options
  }).pipe(Layer.provide(Layer.scopedDiscard(setVariables(variablesFor(chosen)))))
