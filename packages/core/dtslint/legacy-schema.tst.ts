import * as Schema from "@effect/schema/Schema"
import * as Core from "heapwright/core"
import * as Legacy from "heapwright/core/legacy-schema"
import { describe, expect, it } from "tstyche"

describe("legacy-schema", () => {
  const Job = Schema.Struct({
    device: Legacy.DeviceProfile,
    request: Legacy.MemoryRequest,
    dump: Legacy.Dump,
    line: Legacy.TraceOperation,
    lost: Legacy.DeviceLost,
    failure: Legacy.HeapwrightError
  })

  it("decodes to core's own types inside an @effect/schema Struct", () => {
    expect(Job.Type.device).type.toBe<Core.DeviceProfile.DeviceProfile>()
    expect(Job.Type.request).type.toBe<Core.MemoryRequest.MemoryRequest>()
    expect(Job.Type.dump).type.toBe<Core.Dump.Dump>()
    expect(Job.Type.line).type.toBe<Core.Trace.Operation>()
    expect(Job.Type.lost).type.toBe<Core.DeviceLost>()
    expect(Job.Type.failure).type.toBe<Core.HeapwrightError>()
  })

  it("encodes to plain data, and needs no services", () => {
    expect(Job.Encoded.device).type.toBe<Core.DeviceProfile.Input>()
    expect(Job.Encoded.lost).type.toBe<{ readonly _tag: "DeviceLost"; readonly call: string }>()
    expect<typeof Job.Context>().type.toBe<never>()
  })

  it("is needed, since core's own schemas do not fit there", () => {
    expect(Legacy.DeviceProfile).type.toBeAssignableTo<Schema.Struct.Fields[string]>()
    expect(Core.DeviceProfile.DeviceProfile).type.not.toBeAssignableTo<Schema.Struct.Fields[string]>()
  })
})
