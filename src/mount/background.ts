// Starts the daemon, and waits for its word. Loads none of the readers: the daemon does that.
import { spawn } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { errorReason, UserError } from '../base/errors.js'
import type { DaemonMessage, DaemonRequest, MountSummary } from './request.js'

const DAEMON = fileURLToPath(new URL('../mount/daemon.cjs', import.meta.url))

export interface DaemonListeners {
  readonly onSearching?: (folders: number) => void
  /** Gets what the daemon writes to stderr until the mount is made: its trace, or why it crashed. */
  readonly onStderr?: (text: string) => void
}

/** The line of a crash report, or of libfuse's complaints, that says most. */
function gist(stderr: string): string {
  const line = /^(?:\w*Error\b|FATAL|\S*fuse\w*:).*/m.exec(stderr)?.[0]
  return line ? ` (${line})` : ''
}

/** Resolves once the tree can be read. Rejects with UserError, however the daemon failed. */
export function mountInBackground(request: DaemonRequest, listeners: DaemonListeners = {}): Promise<MountSummary> {
  // Node parses these certificates as it starts, which can take longer than all the rest.
  const { NODE_EXTRA_CA_CERTS: _unused, ...env } = process.env
  // In a session of its own, holding neither the caller's pipes nor its folder.
  const daemon = spawn(process.execPath, [DAEMON, JSON.stringify(request)], {
    cwd: '/',
    env,
    detached: true,
    stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
  })
  let stderr = ''
  daemon.stderr?.setEncoding('utf8').on('data', (text: string) => {
    stderr += text
    listeners.onStderr?.(text)
  })

  function letGo(): void {
    daemon.stderr?.destroy()
    if (request.outlivesCaller) daemon.disconnect()
    else daemon.channel?.unref()
    daemon.unref()
  }

  return new Promise((resolve, reject) => {
    let failure: Extract<DaemonMessage, { kind: 'failed' }> | undefined
    daemon.on('message', (message: DaemonMessage) => {
      if (message.kind === 'searching') listeners.onSearching?.(message.folders)
      else if (message.kind === 'failed') failure = message
      else {
        // A turn later, so that what it has already written to stderr is read.
        setImmediate(letGo)
        resolve(message.summary)
      }
    })
    daemon.on('error', (error) => reject(new UserError(`cannot start the background process: ${errorReason(error)}`)))
    daemon.on('close', (status, signal) => {
      const ending = signal ? `was ended by ${signal}` : `exited with status ${status}`
      const message = failure?.message ?? `the background process ${ending}`
      reject(new UserError(message + gist(stderr), failure?.status))
    })
  })
}
