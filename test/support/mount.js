// Real mounts for tests. Each is served by another process, and is gone when its test ends.
import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { mountAt, mountTable, servingPid } from '../../dist/mount/table.js'
import { detach } from '../../dist/mount/unmount.js'

export const DRIVERS = ['kernel', 'libfuse']
export const BIN = fileURLToPath(new URL('../../bin/idbmount.js', import.meta.url))

/** Runs a program to its end, with no shell in between. */
export function run(program, args, options = {}) {
  const env = { ...process.env, LC_ALL: 'C.UTF-8', NODE_OPTIONS: '', ...options.env }
  return spawnSync(program, args, { encoding: 'utf8', maxBuffer: 2 ** 28, timeout: 120_000, ...options, env })
}

export function idbmount(args, options) {
  return run(process.execPath, [BIN, ...args], options)
}

/** A new folder. When the test ends, whatever is mounted below it is unmounted, and it is removed. */
export function scratch(t) {
  const folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'idbmount-')))
  t.teardown(async () => {
    for (const { mountPoint } of mountTable().reverse()) {
      if (mountPoint.startsWith(`${folder}/`)) await detach(mountPoint, true)
    }
    run('chmod', ['-R', 'u+rwX', folder])
    fs.rmSync(folder, { recursive: true })
  })
  return folder
}

/** Mounts `source` with the real command. Returns the mount point, and the id of the process that serves it. */
export function mountSource(t, source, flags = []) {
  const mountPoint = path.join(scratch(t), 'mnt')
  const { status, stderr } = idbmount([...flags, source, mountPoint])
  if (status !== 0) throw new Error(`mounting ${source} failed with status ${status}: ${stderr}`)
  return { mountPoint, pid: servingPid(mountAt(mountPoint)) }
}

/** Starts a Node program that mounts and stays attached, and waits for its first output. */
export async function startAttached(args, env = {}) {
  const child = spawn(process.execPath, args, { env: { ...process.env, NODE_OPTIONS: '', ...env } })
  const output = { stdout: '', stderr: '' }
  for (const name of ['stdout', 'stderr'])
    child[name].on('data', (text) => Object.assign(output, { [name]: output[name] + text }))
  const closed = once(child, 'close')
  await Promise.race([once(child.stdout, 'data'), closed])
  if (output.stdout === '') throw new Error(`mounting failed: ${output.stderr}`)
  return { child, output, closed }
}

/** Waits for something that another process is about to do. */
export async function until(condition) {
  for (const deadline = Date.now() + 60_000; !condition(); await sleep(10)) {
    if (Date.now() > deadline) throw new Error(`never came true: ${condition}`)
  }
}
