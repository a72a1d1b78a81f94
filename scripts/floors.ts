/** Holds the source to the floors in `.dependency-cruiser.js`, and bounds every circle of imports. */
import { cruise, type IModule } from "dependency-cruiser"
import { readdirSync } from "node:fs"
import configuration from "../.dependency-cruiser.js"
import { at } from "./layout.js"

const LARGEST_CIRCLE = 8

process.chdir(at())
const folders = readdirSync("packages").map((name) => `packages/${name}/src`)
const { output } = await cruise(
  folders,
  { ...configuration.options, validate: true, ruleSet: { forbidden: configuration.forbidden } },
  configuration.options.enhancedResolveOptions
)
if (typeof output === "string") throw new Error(output)
const modules = new Map(output.modules.map((module): [string, IModule] => [module.source, module]))

const reachFrom = (start: string): Set<string> => {
  const reached = new Set([start])
  for (const file of reached) for (const { resolved } of modules.get(file)?.dependencies ?? []) reached.add(resolved)
  return reached
}

const reach = new Map([...modules.keys()].map((file) => [file, reachFrom(file)]))
const circles = new Set(
  [...reach].map(([file, reached]) =>
    [...reached]
      .filter((other) => reach.get(other)?.has(file))
      .sort()
      .join("\n  ")
  )
)
const sizeOf = (circle: string): number => circle.split("\n").length
const unresolved = output.modules.filter(
  ({ couldNotResolve, source }) => couldNotResolve === true && source.startsWith(".")
)

const faults = [
  ...unresolved.map(({ source }) => `${source} could not be followed`),
  ...output.summary.violations.map(({ from, rule, to }) => `${rule.name}: ${from} imports ${to}`),
  ...[...circles]
    .filter((circle) => sizeOf(circle) > LARGEST_CIRCLE)
    .map((circle) => `a circle of ${sizeOf(circle)} files:\n  ${circle}`)
]
console.log(
  faults.join("\n") ||
    `The floors hold. The largest circle of imports has ${Math.max(...[...circles].map(sizeOf))} files.`
)
if (faults.length > 0) process.exitCode = 1
