/**
 * What a GPU says about its memory. Decoding is lenient: any profile that can be used is accepted, and
 * `Conformance.check` lists the rules that it breaks.
 */
import * as Either from "effect/Either"
import * as ParseResult from "effect/ParseResult"
import * as Schema from "effect/Schema"
import { InvalidProfile } from "./Errors.js"
import type { Format } from "./Format.js"
import { isCount, isMask } from "./internal/arithmetic.js"
import { isObject } from "./internal/fields.js"
import { findUnusable, isPlainTable, type ResourceLimit, resourceLimitNames, withDefaults } from "./internal/profile.js"
import { show } from "./internal/show.js"

/** The kind of GPU (`VkPhysicalDeviceType`). */
export type DeviceType = "discrete" | "integrated" | "virtual" | "cpu" | "other"

/** A physical store of memory. `flags` are `HeapFlag`s. */
export interface MemoryHeap {
  readonly size: number
  readonly flags: number
}

/** One way to use a heap. `propertyFlags` are `MemoryProperty`s. */
export interface MemoryType {
  readonly propertyFlags: number
  readonly heapIndex: number
}

/**
 * The device limits that bear on memory, buffers and images, by their Vulkan names. An optional one is absent where it
 * is unknown. Sample counts are masks: 1 | 4 allows one sample or four.
 */
export interface Limits {
  readonly nonCoherentAtomSize: number
  readonly bufferImageGranularity: number
  readonly maxMemoryAllocationCount: number
  readonly minMemoryMapAlignment: number
  readonly maxMemoryAllocationSize: number
  readonly maxBufferSize?: number | undefined
  readonly maxUniformBufferRange?: number | undefined
  readonly maxStorageBufferRange?: number | undefined
  readonly minUniformBufferOffsetAlignment?: number | undefined
  readonly minStorageBufferOffsetAlignment?: number | undefined
  readonly minTexelBufferOffsetAlignment?: number | undefined
  readonly optimalBufferCopyOffsetAlignment?: number | undefined
  readonly optimalBufferCopyRowPitchAlignment?: number | undefined
  readonly maxImageDimension1D?: number | undefined
  readonly maxImageDimension2D?: number | undefined
  readonly maxImageDimension3D?: number | undefined
  readonly maxImageDimensionCube?: number | undefined
  readonly maxImageArrayLayers?: number | undefined
  readonly maxFramebufferWidth?: number | undefined
  readonly maxFramebufferHeight?: number | undefined
  readonly maxFramebufferLayers?: number | undefined
  readonly framebufferColorSampleCounts?: number | undefined
  readonly framebufferDepthSampleCounts?: number | undefined
  readonly framebufferStencilSampleCounts?: number | undefined
  readonly sampledImageColorSampleCounts?: number | undefined
  readonly sampledImageIntegerSampleCounts?: number | undefined
  readonly sampledImageDepthSampleCounts?: number | undefined
  readonly sampledImageStencilSampleCounts?: number | undefined
  readonly storageImageSampleCounts?: number | undefined
}

/** A family of queues. `queueFlags` are `VkQueueFlags`: 1 for graphics, 2 for compute and 4 for transfer. */
export interface QueueFamily {
  readonly queueFlags: number
  /** The width, height and depth to which its image copies keep. Zeros allow only whole mip levels. */
  readonly minImageTransferGranularity: readonly [number, number, number]
}

/** The `FormatFeature`s of each format, by tiling. A format that is absent has none. */
export type Formats = {
  readonly [F in Format]?: readonly [linearFeatures: number, optimalFeatures: number] | undefined
}

/** The enabled features that unlock memory types. Both are off when absent. */
export interface Features {
  readonly deviceCoherentMemory?: boolean | undefined
  readonly protectedMemory?: boolean | undefined
}

/** A profile as a plain object, which is all that any function here asks for. */
export interface Input {
  readonly name?: string | undefined
  readonly deviceType?: DeviceType | undefined
  readonly memoryHeaps: ReadonlyArray<MemoryHeap>
  readonly memoryTypes: ReadonlyArray<MemoryType>
  readonly limits?: { readonly [K in keyof Limits]?: number | undefined } | undefined
  readonly features?: Features | undefined
  /** By family index. Absent where they are unknown. */
  readonly queueFamilies?: ReadonlyArray<QueueFamily> | undefined
  /** Absent where they are unknown. */
  readonly formats?: Formats | undefined
  /** Where the figures come from. */
  readonly source?: string | undefined
  /** What was changed or assumed to make the profile usable. */
  readonly notices?: ReadonlyArray<string> | undefined
}

/** A usable profile, with every limit of memory known. */
export interface DeviceProfile extends Input {
  readonly name: string
  readonly deviceType: DeviceType
  readonly limits: Limits
}

const Amount = Schema.Number.pipe(
  Schema.filter((value) => Number.isInteger(value) && value >= 0, {
    message: () => "must be a whole number, 0 or more"
  })
)
const Mask = Schema.Number.pipe(Schema.filter((value) => isMask(value), { message: () => "must be a 32-bit mask" }))

/** The schema of a heap. */
export const MemoryHeap: Schema.Schema<MemoryHeap> = Schema.Struct({ size: Amount, flags: Mask })

/** The schema of a memory type. */
export const MemoryType: Schema.Schema<MemoryType> = Schema.Struct({ propertyFlags: Mask, heapIndex: Amount })

const DeviceType = Schema.Literal("discrete", "integrated", "virtual", "cpu", "other").annotations({
  message: () => ({ message: "must be discrete, integrated, virtual, cpu or other", override: true })
})
const Limits = Schema.Struct({
  nonCoherentAtomSize: Amount,
  bufferImageGranularity: Amount,
  maxMemoryAllocationCount: Amount,
  minMemoryMapAlignment: Amount,
  maxMemoryAllocationSize: Amount,
  ...(Object.fromEntries(resourceLimitNames.map((name) => [name, Schema.optional(Amount)])) as Record<
    ResourceLimit,
    Schema.optional<typeof Amount>
  >)
})
const QueueFamily = Schema.Struct({
  queueFlags: Mask,
  minImageTransferGranularity: Schema.Tuple(Amount, Amount, Amount)
})
const Formats: Schema.Schema<Formats> = Schema.Record({
  key: Schema.String,
  value: Schema.UndefinedOr(Schema.Tuple(Mask, Mask))
})
const Input = Schema.Struct({
  name: Schema.optional(Schema.String),
  deviceType: Schema.optional(DeviceType),
  memoryHeaps: Schema.Array(MemoryHeap),
  memoryTypes: Schema.Array(MemoryType),
  limits: Schema.optional(Schema.partial(Limits)),
  features: Schema.optional(
    Schema.partial(Schema.Struct({ deviceCoherentMemory: Schema.Boolean, protectedMemory: Schema.Boolean }))
  ),
  queueFamilies: Schema.optional(Schema.Array(QueueFamily)),
  formats: Schema.optional(Formats),
  source: Schema.optional(Schema.String),
  notices: Schema.optional(Schema.Array(Schema.String))
})
const Complete = Schema.Struct({ ...Input.fields, name: Schema.String, deviceType: DeviceType, limits: Limits })

/** The schema of a profile. It decodes as `make` does, and encodes to plain JSON. */
export const DeviceProfile: Schema.Schema<DeviceProfile, Input> = Schema.transformOrFail(Input, Complete, {
  strict: true,
  decode: (input, _, ast) => {
    const unusable = findUnusable(input)
    return unusable === undefined
      ? ParseResult.succeed(withDefaults(input))
      : ParseResult.fail(new ParseResult.Type(ast, input, unusable.message))
  },
  encode: (profile) => ParseResult.succeed(profile)
})

const blame = (input: unknown, error: ParseResult.ParseError): InvalidProfile => {
  const { message, path } = ParseResult.ArrayFormatter.formatErrorSync(error)[0]!
  const value = path.reduce((parent, key) => (isObject(parent) ? parent[String(key)] : undefined), input)
  return new InvalidProfile({
    field: path.map(String).join(".") || "profile",
    value: show(value),
    reason: /^(must|is missing)/.test(message) ? message : "has the wrong type"
  })
}

const decodeAll = Schema.decodeEither(Input)
const decodeRest = Schema.decodeEither(Input.omit("formats", "limits"))

const limitNames = Object.keys(Limits.fields)
const arePlainLimits = (limits: unknown): boolean =>
  isObject(limits) &&
  !Array.isArray(limits) &&
  limitNames.every((name) => limits[name] === undefined || isCount(limits[name]))

/** The schema takes far longer over the formats and the limits than over all the rest, so sound ones go around it. */
const decode = (input: Input): Either.Either<Input, ParseResult.ParseError> => {
  if (!isObject(input)) return decodeAll(input)
  const { formats, limits } = input
  const sound = (formats === undefined || isPlainTable(formats)) && (limits === undefined || arePlainLimits(limits))
  return sound ? Either.map(decodeRest(input), (rest) => ({ ...rest, formats, limits })) : decodeAll(input)
}

/**
 * Checks and completes a profile. A limit of memory that is absent or zero gets a safe default and an entry in
 * `notices`; any other stays absent. Sizes past 2^53 - 1 are clamped, and flags become unsigned.
 *
 * @example
 * DeviceProfile.make({ memoryHeaps: [{ size: 2 ** 30, flags: 1 }], memoryTypes: [{ propertyFlags: 7, heapIndex: 0 }] })
 */
export const make = (input: Input): Either.Either<DeviceProfile, InvalidProfile> =>
  decode(input).pipe(
    Either.mapLeft((error) => blame(input, error)),
    Either.flatMap((shaped) => {
      const unusable = findUnusable(shaped)
      return unusable === undefined ? Either.right(withDefaults(shaped)) : Either.left(unusable)
    })
  )
