// The background process. background.ts starts it, and hears from it until the tree can be read.
import { UserError } from '../base/errors.js'
import { host } from './host.js'
import type { DaemonMessage, DaemonRequest } from './request.js'

/** Resolves to whether the caller was still there. */
function tell(message: DaemonMessage): Promise<boolean> {
  return new Promise((resolve) => process.send?.(message, (error: Error | null) => resolve(!error)))
}

/** Ends a search at once, and unmounts if there is a mount by now. */
function stop(): void {
  process.kill(process.pid, 'SIGTERM')
}

async function run(request: DaemonRequest): Promise<void> {
  let tiedToCaller = true
  process.on('disconnect', () => tiedToCaller && stop())
  // Nobody reads stderr once the mount is made.
  process.stderr.on('error', () => {})
  const { summary, ended } = await host(request, {
    onSearching: (folders) => tell({ kind: 'searching', folders }).then((heard) => heard || stop()),
    onError: () => {},
  })
  tiedToCaller = !request.outlivesCaller
  if (!(await tell({ kind: 'mounted', summary }))) stop()
  await ended
}

run(JSON.parse(process.argv[2]!)).then(
  () => process.exit(0),
  async (error: unknown) => {
    if (error instanceof UserError) await tell({ kind: 'failed', message: error.message, status: error.status })
    else console.error(error)
    process.exit(1)
  },
)
