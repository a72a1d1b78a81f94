/**
 * The real `Device`, through the system's Vulkan loader. It needs Vulkan 1.1 or later and the optional dependency
 * `koffi`, which is imported only when a layer is built.
 *
 * @example
 * const Gpu = Allocator.layer().pipe(Layer.provideMerge(DeviceVulkan.layer()))
 */
import { Device } from "@heapwright/allocator"
import { printsAs } from "@heapwright/allocator/internal/base/printing"
import type { DeviceError, DeviceProfile, FeatureNotPresent, InvalidProfile, InvalidRequest } from "@heapwright/core"
import * as Field from "@heapwright/core/internal/fields"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Runtime from "effect/Runtime"
import type * as Scope from "effect/Scope"
import type { DriverNotFound, GpuNotFound, KoffiNotFound, LoaderNotFound, ValidationLayerNotFound } from "./Errors.js"
import { adoptDevice } from "./internal/adoption.js"
import { createInstance } from "./internal/instance.js"
import { openLoader } from "./internal/loader.js"
import { createDevice, type LogicalDevice } from "./internal/logicalDevice.js"
import { makeMessenger } from "./internal/messenger.js"
import { choose, physicalDevices, profileOf } from "./internal/physicalDevice.js"
import { handlesOf, makeDevice } from "./internal/services.js"
import { formatVersion } from "./internal/version.js"
import type { Handles, Options, ValidationMessage } from "./shapes/connection.js"

export { DriverNotFound, GpuNotFound, KoffiNotFound, LoaderNotFound, ValidationLayerNotFound } from "./Errors.js"

/** The ways in which reaching a driver can fail, whatever for. */
export type ConnectError =
  InvalidRequest | KoffiNotFound | LoaderNotFound | DriverNotFound | InvalidProfile | DeviceError

/** The ways in which `layer` can fail. */
export type LayerError = ConnectError | ValidationLayerNotFound | GpuNotFound | FeatureNotPresent

export type * from "./shapes/connection.js"

/** The service that both layers provide beside `Device`. */
export interface DeviceVulkan {
  /** For your own Vulkan calls, until the layer closes. */
  readonly handles: { readonly [K in keyof Handles]-?: Exclude<Handles[K], undefined> }
}

/** The tag of the service. */
export const DeviceVulkan: Context.Tag<DeviceVulkan, DeviceVulkan> =
  Context.GenericTag<DeviceVulkan>("heapwright/DeviceVulkan")

/** A GPU of this machine. */
export interface Gpu {
  /** For the option `gpu`. */
  readonly index: number
  /** The highest Vulkan version that it has, such as `"1.3.230"`. */
  readonly apiVersion: string
  readonly profile: DeviceProfile.DeviceProfile
}

const isName = (value: unknown): boolean => typeof value === "string" && value !== "" && !value.includes("\0")

const optionRules: Readonly<Record<keyof Options, Field.Rule>> = {
  gpu: { accepts: (value) => isName(value) || Field.count.accepts(value), expected: "a part of a name, or an index" },
  validation: {
    accepts: (value) => typeof value === "boolean" || (Field.isObject(value) && typeof value.onMessage === "function"),
    expected: "true, false or an object with the function onMessage"
  },
  deviceCoherentMemory: Field.flag,
  protectedMemory: Field.flag,
  loader: { accepts: isName, expected: "the name or path of a library" }
}

const checkOptions = (options: Options): Effect.Effect<void, InvalidRequest> =>
  Field.checkFields("options", options, optionRules) ?? Effect.void

const logging: Effect.Effect<(message: ValidationMessage) => void> = Effect.map(
  Effect.runtime(),
  (runtime) =>
    ({ severity, text }) =>
      void Runtime.runFork(runtime, severity === "error" ? Effect.logError(text) : Effect.logWarning(text))
)

const services = (
  logical: LogicalDevice,
  ownership: "own" | "adopted"
): Effect.Effect<Context.Context<Device.Device | DeviceVulkan>, InvalidProfile, Scope.Scope> =>
  Effect.map(makeDevice(logical, ownership), (device) =>
    Context.make(Device.Device, device).pipe(
      Context.add(DeviceVulkan, {
        ...printsAs(() => ({ _id: "DeviceVulkan", device: device.profile.name })),
        handles: handlesOf(logical)
      })
    )
  )

/**
 * Creates an instance and a device, and destroys them when the layer closes. Buffer device address, memory priority,
 * memory budget, external memory, texture compression and the portability subset are enabled wherever the GPU has them.
 *
 * @example
 * DeviceVulkan.layer({ gpu: "radeon", validation: true })
 */
export const layer = (options: Options = {}): Layer.Layer<Device.Device | DeviceVulkan, LayerError> =>
  Layer.scopedContext(
    Effect.gen(function* () {
      yield* checkOptions(options)
      const { gpu: wanted, validation = false } = options
      const loader = yield* openLoader(options.loader)
      const messenger =
        validation === false
          ? undefined
          : yield* makeMessenger(
              loader.ffi,
              validation === true ? yield* logging : (message) => validation.onMessage(message)
            )
      const instance = yield* createInstance(loader, messenger)
      const gpu = yield* choose(yield* physicalDevices(instance), wanted)
      return yield* services(yield* createDevice(instance, gpu, options), "own")
    })
  )

/**
 * Uses a device that you made, with any binding. It uses only the features and extensions that you name, and never
 * destroys the handles, which must outlive the layer.
 *
 * @example
 * DeviceVulkan.layerFromHandles({ instance, physicalDevice, device, queue, queueFamilyIndex: 0, apiVersion: "1.1" })
 */
export const layerFromHandles = (handles: Handles): Layer.Layer<Device.Device | DeviceVulkan, ConnectError> =>
  Layer.scopedContext(Effect.flatMap(adoptDevice(handles), (logical) => services(logical, "adopted")))

/** Lists this machine's GPUs with their profiles. It creates no device. */
export const gpus = (options: Pick<Options, "loader"> = {}): Effect.Effect<ReadonlyArray<Gpu>, ConnectError> =>
  Effect.gen(function* () {
    yield* checkOptions(options)
    const instance = yield* createInstance(yield* openLoader(options.loader), undefined)
    return yield* Effect.forEach(yield* physicalDevices(instance), (gpu, index) =>
      Effect.map(profileOf(gpu, {}), (profile) => ({ index, apiVersion: formatVersion(gpu.version), profile }))
    )
  }).pipe(Effect.scoped, Effect.catchTag("ValidationLayerNotFound", Effect.die))
