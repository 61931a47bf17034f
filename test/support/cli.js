import { spawnSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'

export const ROOT = fileURLToPath(new URL('../..', import.meta.url))
export const BIN = `${ROOT}bin/idbmount.js`

/** Without the hooks that tap puts into every Node process below it, which take a second to load. */
export const PLAIN_ENV = { ...process.env, NODE_OPTIONS: '' }

/** Runs a program to its end: `{ status, stdout, stderr }`. */
export function run(program, args, options) {
  const result = spawnSync(program, args, {
    encoding: 'utf8',
    env: PLAIN_ENV,
    maxBuffer: 2 ** 29,
    timeout: 120_000,
    ...options,
  })
  if (result.error) throw result.error
  return result
}

export function idbmount(...args) {
  return run(process.execPath, [BIN, ...args])
}
