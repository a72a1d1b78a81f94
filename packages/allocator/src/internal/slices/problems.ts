/** How a pool of buffers fails. It is usable without Effect, so it cannot use the errors of `core`, which are schemas. */
import { isCount, isSize } from "@heapwright/core/internal/arithmetic"
import { show, showBytes } from "@heapwright/core/internal/show"

export type Facts =
  | { readonly _tag: "InvalidRequest"; readonly field: string; readonly value: string; readonly reason: string }
  | {
      readonly _tag: "InvalidHandle"
      readonly field: string
      readonly value: string
      readonly problem: "stale" | "foreign"
    }
  | { readonly _tag: "OutOfDeviceMemory"; readonly requestedBytes: number; readonly budget?: number | undefined }
  | { readonly _tag: "DeviceLost"; readonly call: string }

const messageOf = (facts: Facts): string => {
  switch (facts._tag) {
    case "InvalidRequest":
      return `Invalid ${facts.field} (${facts.value}): ${facts.reason}.`
    case "InvalidHandle":
      return `Invalid ${facts.field} (${facts.value}): ${facts.problem === "stale" ? "it has already ended" : "it is no slice of this pool"}.`
    case "OutOfDeviceMemory":
      return `Out of device memory for ${showBytes(facts.requestedBytes)}: ${facts.budget === undefined ? "the device refused" : `the pool's budget is ${facts.budget} bytes`}.`
    case "DeviceLost":
      return `The device was lost (seen in ${facts.call}).`
  }
}

export class Problem extends Error {
  readonly _tag: Facts["_tag"]

  constructor(readonly facts: Facts) {
    super(messageOf(facts))
    this.name = this._tag = facts._tag
  }
}

export const invalid = (field: string, value: unknown, reason: string): Problem =>
  new Problem({ _tag: "InvalidRequest", field, value: show(value), reason })

export const checkSize = (field: string, value: unknown): Problem | undefined =>
  isSize(value)
    ? undefined
    : invalid(
        field,
        value,
        `it must be a ${typeof value === "bigint" ? "number, not a bigint" : "whole number from 1 to 2^53 - 1"}`
      )

export const checkCount = (field: string, value: unknown): Problem | undefined =>
  isCount(value) ? undefined : invalid(field, value, "it must be a whole number from 0 to 2^53 - 1")

/** `undefined` counts as absent. */
export const checkType = (
  field: string,
  value: unknown,
  type: "boolean" | "string" | "function"
): Problem | undefined =>
  value === undefined || typeof value === type ? undefined : invalid(field, value, `it must be a ${type}`)

export const checkObject = (field: string, value: unknown): Problem | undefined =>
  typeof value === "object" && value !== null ? undefined : invalid(field, value, "it must be an object")
