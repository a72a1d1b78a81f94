const longest = 80

/** JSON escapes C0 controls only; these would also steer a terminal or reorder the text around them. */
const unsafeCharacters = /[\u007f-\u009f\u2028\u2029\u202a-\u202e\u2066-\u2069]/g

/** JSON, with everything that is not plain text escaped. */
export const json = (value: string | object): string =>
  JSON.stringify(value).replace(unsafeCharacters, (found) => `\\u${found.charCodeAt(0).toString(16).padStart(4, "0")}`)

/** Text in quotes. */
export const quote: (text: string) => string = json

/** Any value as short text for an error message. It runs none of the value's own code. */
export const show = (value: unknown): string => {
  if (typeof value === "string") return value.length > longest ? `${quote(value.slice(0, longest))}…` : quote(value)
  if (typeof value === "bigint") return `${value}n`
  if (typeof value === "function") return "a function"
  if (Array.isArray(value)) return `an array of ${value.length}`
  return typeof value === "object" && value !== null ? "an object" : String(value)
}

const units = ["KiB", "MiB", "GiB", "TiB", "PiB"]

/** A size for people: `512 B`, `1.5 MiB`. It rounds down, so that a limit never looks higher than it is. */
export const showBytes = (bytes: number): string => {
  if (bytes < 1024) return `${bytes} B`
  const power = Math.min(Math.floor(Math.log2(bytes) / 10), units.length)
  return `${Math.floor((bytes / 1024 ** power) * 100) / 100} ${units[power - 1]}`
}
