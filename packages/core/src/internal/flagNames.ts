export type FlagTable = Readonly<Record<string, number>>

/** The names of the set bits, lowest first, then the bits without a name as one hexadecimal number. */
export const flagNames = (table: FlagTable, flags: number): Array<string> => {
  const known = Object.entries(table).filter(([, bit]) => (flags & bit) !== 0)
  const unknown = known.reduce((rest, [, bit]) => rest & ~bit, flags) >>> 0
  return [...known.map(([name]) => name), ...(unknown === 0 ? [] : [`0x${unknown.toString(16)}`])]
}

export const formatFlags = (names: ReadonlyArray<string>): string => names.join(" | ") || "none"
