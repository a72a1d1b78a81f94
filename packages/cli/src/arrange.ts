/**
 * Puts a command line in the one order that `@effect/cli` reads without surprises. Left to itself, it takes a
 * misspelt option for the argument, and an argument such as `1` for the value of the switch before it.
 */
import { quote } from "@heapwright/core/internal/show"
import * as Either from "effect/Either"
import { type CommandError, refusal } from "./CommandError.js"
import { didYouMean } from "./nearest.js"
import type { Parameter, Syntax } from "./syntax.js"

/** The options, then `--`, then the arguments; or what is wrong with their names and number. */
export const arrange = (syntax: Syntax, words: ReadonlyArray<string>): Either.Either<Array<string>, CommandError> => {
  const refuse = (reason: string): Either.Either<never, CommandError> =>
    Either.left(refusal(reason, `Usage: heapwright ${syntax.name} ${syntax.usage}`))
  const options = new Map<Parameter, ReadonlyArray<string>>()
  const operands: Array<string> = []
  const rest = [...words]
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    if (word === "--") operands.push(...rest.splice(0))
    else if (word === "-" || !word.startsWith("-")) operands.push(word)
    else {
      const [flag = "", attached] = word.split(/=(.*)/s)
      const option = syntax.parameters.find(({ flags }) => flags.includes(flag))
      if (option === undefined) {
        const known = syntax.parameters.flatMap(({ flags }) => flags.filter((name) => name.startsWith("--")))
        return refuse(`There is no option ${quote(flag)}.${didYouMean(flag, known)}`)
      }
      if (options.has(option) && syntax.lists?.includes(flag) !== true) return refuse(`${flag} is given twice.`)
      if (option.placeholder === undefined) {
        if (attached !== undefined) return refuse(`${flag} takes no value.`)
        options.set(option, [flag])
      } else {
        const value = attached ?? rest.shift()
        if (!value || /^-\D/.test(value)) return refuse(`${flag} needs a value: ${flag} ${option.placeholder}.`)
        options.set(option, [flag, [...(options.get(option)?.slice(1) ?? []), value].join(",")])
      }
    }
  }
  const absent = syntax.parameters.find((option) => option.required && option.flags.length > 0 && !options.has(option))
  if (absent !== undefined) return refuse(`${absent.flags.join(", ")} is missing.`)
  const wanted = syntax.parameters.filter(({ flags }) => flags.length === 0)
  if (operands.length > wanted.length) return refuse(`The argument ${quote(operands[wanted.length]!)} is one too many.`)
  if (wanted[operands.length]?.required === true) return refuse(`${wanted[operands.length]!.placeholder} is missing.`)
  return Either.right([...[...options.values()].flat(), ...(operands.length > 0 ? ["--", ...operands] : [])])
}
