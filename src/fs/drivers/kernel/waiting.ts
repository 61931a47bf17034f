// Requests that wait for a directory to be listed, which may mean indexing a whole origin.
import fs from 'node:fs'
import os from 'node:os'
import type { Task } from '../../../base/task.js'
import type { Request } from './wire.js'

export interface Waiter {
  readonly request: Request
  readonly task: Task<void>
  interrupted: boolean
}

const SIGKILL_BIT = 1n << BigInt(os.constants.signals.SIGKILL - 1)

/**
 * The kernel sends INTERRUPT for any signal, even SIGCHLD or SIGWINCH. Programs do not expect EINTR from `stat` or
 * `readdir` (a shell's glob would just come out empty), so only a thread that is being killed gets it. Whatever the
 * fatal signal was, the kernel shows it as a pending SIGKILL. A thread that we cannot see is taken to be dying.
 */
export function isDying(pid: number): boolean {
  try {
    const pending = /^SigPnd:\s*(\w+)$/m.exec(fs.readFileSync(`/proc/${pid}/status`, 'latin1'))
    return !pending || (BigInt(`0x${pending[1]}`) & SIGKILL_BIT) !== 0n
  } catch {
    return true
  }
}
