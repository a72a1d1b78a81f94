import { execFile } from "node:child_process"
import { fileURLToPath } from "node:url"

export const root = fileURLToPath(new URL("../..", import.meta.url))

/** Runs an example as `npx tsx` does, from the repository's root. */
export const runExample = (command: string, variables = {}) =>
  new Promise<{ status: unknown; stdout: string; stderr: string }>((resolve) =>
    execFile(
      process.execPath,
      ["--import", "tsx", ...`examples/${command}`.split(" ")],
      { cwd: root, env: { ...process.env, ...variables }, timeout: 50_000 },
      (error, stdout, stderr) => resolve({ status: error === null ? 0 : (error.code ?? error.signal), stdout, stderr })
    )
  )
