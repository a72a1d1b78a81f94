const prefixes = "kmgt"

/**
 * The bytes in a size as people type it: `4096`, `512M`, `512MB`, `1g`, `1.5 GiB`. Every unit is a power of 1024, as
 * the memory of GPUs is counted, and a part of a byte is dropped. `undefined` for other text, and past 2^53 - 1.
 */
export const parseBytes = (text: string): number | undefined => {
  const [, digits, prefix] = /^(\d+(?:\.\d+)?) *(?:([kmgt])(?:i|ib|b)?|b)?$/.exec(text.trim().toLowerCase()) ?? []
  if (digits === undefined) return undefined
  const bytes =
    prefix === undefined ? Number(digits) : Math.floor(Number(digits) * 1024 ** (prefixes.indexOf(prefix) + 1))
  return Number.isSafeInteger(bytes) ? bytes : undefined
}
