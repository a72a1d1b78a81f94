/**
 * Names each test that did not run. With HEAPWRIGHT_FORBID_SKIPS set, one of them fails the run, unless there is no
 * corpus and its name or reason says that it needs one.
 */
import type { Reporter, TestModule } from "vitest/node"

export default class SkipReporter implements Reporter {
  onTestRunEnd(modules: ReadonlyArray<TestModule>): void {
    const skipped = modules.flatMap((module) =>
      [...module.children.allTests()].flatMap((test) => {
        const result = test.result()
        if (result.state !== "skipped") return []
        return [`[${module.project.name}] ${test.fullName}${result.note === undefined ? "" : ` (${result.note})`}`]
      })
    )
    for (const line of skipped) console.log(`Skipped: ${line}`)

    const forbidden = process.env.HEAPWRIGHT_CORPUS ? skipped : skipped.filter((line) => !/corpus/i.test(line))
    if (process.env.HEAPWRIGHT_FORBID_SKIPS && forbidden.length > 0) {
      console.error(`These tests must run here, but were skipped:\n${forbidden.join("\n")}`)
      process.exitCode = 1
    }
  }
}
