import { spawnSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'

export const ROOT = fileURLToPath(new URL('../..', import.meta.url))
export const BIN = `${ROOT}bin/idbmount.js`

/** Runs a program to its end: `{ status, stdout, stderr }`. */
export function run(program, args, { nodeOptions = '', ...options } = {}) {
  // tap adds its own hooks to the NODE_OPTIONS of whatever we spawn.
  const result = spawnSync('env', [`NODE_OPTIONS=${nodeOptions}`, program, ...args], {
    encoding: 'utf8',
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
