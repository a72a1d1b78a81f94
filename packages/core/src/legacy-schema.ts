/**
 * The schemas of `heapwright/core`, for apps that still use `@effect/schema`. Each one hands its work to the
 * `effect/Schema` definition, so both accept the same input and give the same values, error classes included.
 * They fit wherever a whole schema does; `pick`, `extend` and `JSONSchema` cannot see inside them.
 *
 * @example
 * Schema.Struct({ device: DeviceProfile, requests: Schema.Array(MemoryRequest) })
 */
import type * as Legacy from "@effect/schema/Schema"
import type * as Schema from "effect/Schema"
import * as Profiles from "./DeviceProfile.js"
import * as Dumps from "./Dump.js"
import * as Errors from "./Errors.js"
import { toLegacy } from "./internal/toLegacy.js"
import * as Requests from "./MemoryRequest.js"
import * as Trace from "./Trace.js"

type Of<S> = Legacy.Schema<Schema.Schema.Type<S>, Schema.Schema.Encoded<S>>

/** A profile. Decoding completes it, as `DeviceProfile.make` does. */
export const DeviceProfile: Of<typeof Profiles.DeviceProfile> = toLegacy("DeviceProfile", Profiles.DeviceProfile)

/** A heap of a profile. */
export const MemoryHeap: Of<typeof Profiles.MemoryHeap> = toLegacy("MemoryHeap", Profiles.MemoryHeap)

/** A memory type of a profile. */
export const MemoryType: Of<typeof Profiles.MemoryType> = toLegacy("MemoryType", Profiles.MemoryType)

/** A request to allocate. */
export const MemoryRequest: Of<typeof Requests.MemoryRequest> = toLegacy("MemoryRequest", Requests.MemoryRequest)

/** A request to choose a memory type. */
export const Selection: Of<typeof Requests.Selection> = toLegacy("Selection", Requests.Selection)

/** A dump, ours or VMA 3's. */
export const Dump: Of<typeof Dumps.Dump> = toLegacy("Dump", Dumps.Dump)

/** The first line of a trace. */
export const TraceHeader: Of<typeof Trace.Header> = toLegacy("TraceHeader", Trace.Header)

/** Any later line of a trace. */
export const TraceOperation: Of<typeof Trace.Operation> = toLegacy("TraceOperation", Trace.Operation)

/** The error `InvalidRequest`. */
export const InvalidRequest: Of<typeof Errors.InvalidRequest> = toLegacy("InvalidRequest", Errors.InvalidRequest)

/** The error `InvalidProfile`. */
export const InvalidProfile: Of<typeof Errors.InvalidProfile> = toLegacy("InvalidProfile", Errors.InvalidProfile)

/** The error `InvalidHandle`. */
export const InvalidHandle: Of<typeof Errors.InvalidHandle> = toLegacy("InvalidHandle", Errors.InvalidHandle)

/** The error `FeatureNotPresent`. */
export const FeatureNotPresent: Of<typeof Errors.FeatureNotPresent> = toLegacy(
  "FeatureNotPresent",
  Errors.FeatureNotPresent
)

/** The error `FormatNotSupported`. */
export const FormatNotSupported: Of<typeof Errors.FormatNotSupported> = toLegacy(
  "FormatNotSupported",
  Errors.FormatNotSupported
)

/** The error `OutOfDeviceMemory`. */
export const OutOfDeviceMemory: Of<typeof Errors.OutOfDeviceMemory> = toLegacy(
  "OutOfDeviceMemory",
  Errors.OutOfDeviceMemory
)

/** The error `OutOfHostMemory`. */
export const OutOfHostMemory: Of<typeof Errors.OutOfHostMemory> = toLegacy("OutOfHostMemory", Errors.OutOfHostMemory)

/** The error `MemoryMapFailed`. */
export const MemoryMapFailed: Of<typeof Errors.MemoryMapFailed> = toLegacy("MemoryMapFailed", Errors.MemoryMapFailed)

/** The error `TooManyObjects`. */
export const TooManyObjects: Of<typeof Errors.TooManyObjects> = toLegacy("TooManyObjects", Errors.TooManyObjects)

/** The error `DeviceLost`. */
export const DeviceLost: Of<typeof Errors.DeviceLost> = toLegacy("DeviceLost", Errors.DeviceLost)

/** The error `DriverError`. */
export const DriverError: Of<typeof Errors.DriverError> = toLegacy("DriverError", Errors.DriverError)

/** The error `NotHostVisible`. */
export const NotHostVisible: Of<typeof Errors.NotHostVisible> = toLegacy("NotHostVisible", Errors.NotHostVisible)

/** The error `AllocationLost`. */
export const AllocationLost: Of<typeof Errors.AllocationLost> = toLegacy("AllocationLost", Errors.AllocationLost)

/** The error `ViewClosed`. */
export const ViewClosed: Of<typeof Errors.ViewClosed> = toLegacy("ViewClosed", Errors.ViewClosed)

/** The error `MemoryOverrun`. */
export const MemoryOverrun: Of<typeof Errors.MemoryOverrun> = toLegacy("MemoryOverrun", Errors.MemoryOverrun)

/** The error `InvalidTrace`. */
export const InvalidTrace: Of<typeof Errors.InvalidTrace> = toLegacy("InvalidTrace", Errors.InvalidTrace)

/** The error `InvalidReport`. */
export const InvalidReport: Of<typeof Errors.InvalidReport> = toLegacy("InvalidReport", Errors.InvalidReport)

/** Any error above, told apart by its `_tag`. */
export const HeapwrightError: Of<typeof Errors.HeapwrightError> = toLegacy("HeapwrightError", Errors.HeapwrightError)
