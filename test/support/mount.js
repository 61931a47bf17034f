// Real mounts for tests. Each is served by another process, and is gone when its test ends.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import path from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { mountAt, mountTable, servingPid } from '../../dist/mount/table.js'
import { detach } from '../../dist/mount/unmount.js'
import { idbmount } from './cli.js'
import { scratch } from './fixtures.js'

export const DRIVERS = ['kernel', 'libfuse']

/** An empty folder. When the test ends, whatever is mounted below it is unmounted, and it is removed. */
export function mountScratch(t) {
  const folder = scratch(t)
  t.teardown(async () => {
    for (const { mountPoint } of mountTable().reverse()) {
      if (mountPoint.startsWith(`${folder}/`)) await detach(mountPoint, true)
    }
  })
  return folder
}

/** Mounts `source` with the real command. Returns the mount point, and the id of the process that serves it. */
export function mountSource(t, source, flags = []) {
  const mountPoint = path.join(mountScratch(t), 'mnt')
  const { status, stderr } = idbmount(...flags, source, mountPoint)
  if (status !== 0) throw new Error(`mounting ${source} failed with status ${status}: ${stderr}`)
  return { mountPoint, pid: servingPid(mountAt(mountPoint)) }
}

/** Starts a Node program that mounts and stays attached, and waits for its first output. */
export async function startAttached(args, env = {}) {
  const child = spawn(process.execPath, args, { env: { ...process.env, ...env } })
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
