import type { MemoryRequest } from "heapwright/core"
import { describe, expect, it } from "tstyche"

declare const request: (request: MemoryRequest.MemoryRequest) => void

describe("MemoryRequest", () => {
  it("needs a size and nothing else", () => {
    expect(request).type.toBeCallableWith({ size: 1 })
    expect(request).type.not.toBeCallableWith({ usage: "gpu-only" })
  })

  it("takes options that go together", () => {
    expect(request).type.toBeCallableWith({ size: 1, usage: "auto", hostAccess: "random", allowTransferInstead: true })
    expect(request).type.toBeCallableWith({ size: 1, usage: "auto-prefer-host", transferOnly: true })
    expect(request).type.toBeCallableWith({ size: 1, dedicated: "preferred", neverAllocate: true })
    expect(request).type.toBeCallableWith({ size: 1, mapped: true, canBecomeLost: false })
  })

  it("refuses an unknown usage and options that contradict each other", () => {
    expect(request).type.not.toBeCallableWith({ size: 1, usage: "gpu" })
    expect(request).type.not.toBeCallableWith({ size: 1, usage: "gpu-only", hostAccess: "random" })
    expect(request).type.not.toBeCallableWith({ size: 1, transferOnly: true })
    expect(request).type.not.toBeCallableWith({ size: 1, usage: "auto", allowTransferInstead: true })
    expect(request).type.not.toBeCallableWith({ size: 1, dedicated: true, neverAllocate: true })
    expect(request).type.not.toBeCallableWith({ size: 1, mapped: true, canBecomeLost: true })
  })
})
