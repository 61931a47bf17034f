// Where a mount may go. Nothing is created until every check has passed.
import fs from 'node:fs'
import path from 'node:path'
import { errorCode, errorReason, UserError } from '../base/errors.js'
import { liesInside } from '../evidence/containment.js'
import { unmountCommand } from './shell.js'
import { isRunning, mountAt, servingPid } from './table.js'

/** As in Linux. */
const MAX_SYMLINKS = 40
/** A store's blobs lie beside it, and are read even where SOURCE names the store alone. */
const BLOB_FOLDER_SUFFIXES: Record<string, string> = { '.leveldb': '.blob', '.sqlite': '.files' }

/** Unlike `path.resolve`, leaves `..` for the system: after a symlink it does not undo the name before it. */
export function absolute(given: string): string {
  if (given === '') throw new UserError('a path cannot be empty', 2)
  return path.isAbsolute(given) ? given : `${process.cwd()}${path.sep}${given}`
}

function linkTarget(candidate: string): string | undefined {
  try {
    return fs.readlinkSync(candidate)
  } catch {
    return undefined
  }
}

/** Like `realpath`, but the path need not exist, and a mount on it, which may be stale, is asked nothing. */
export function resolveMountPoint(given: string): string {
  const full = absolute(given)
  const { root } = path.parse(full)
  const names = full.slice(root.length).split(path.sep)
  let resolved = root
  let symlinks = 0
  for (let name = names.shift(); name !== undefined; name = names.shift()) {
    const next = path.join(resolved, name)
    const target = linkTarget(next)
    if (target === undefined) resolved = next
    else if (++symlinks > MAX_SYMLINKS) throw new UserError(`${given}: too many levels of symbolic links`)
    else {
      if (path.isAbsolute(target)) resolved = root
      names.unshift(...target.split(path.sep))
    }
  }
  return resolved
}

/** What cannot even be looked at is no obstacle here: whoever opens it will say why. */
function isWithin(inner: string, outer: string): boolean {
  try {
    return liesInside(inner, outer)
  } catch {
    return false
  }
}

function blobFoldersBeside(source: string): string[] {
  return [source, path.dirname(source)].flatMap((store) => {
    const { dir, name, ext } = path.parse(store)
    const suffix = BLOB_FOLDER_SUFFIXES[ext.toLowerCase()]
    return suffix ? [suffix, suffix.toUpperCase()].map((spelling) => path.join(dir, name + spelling)) : []
  })
}

function checkNotMounted(mountPoint: string): void {
  const entry = mountAt(mountPoint)
  if (!entry) return
  const pid = servingPid(entry)
  const busy = `the mount point ${mountPoint} is busy`
  if (pid === undefined) throw new UserError(`${busy}: a file system of type ${entry.type} is mounted there`)
  const what = isRunning(pid) ? 'idbmount is already mounted there' : 'a stale mount is left there'
  throw new UserError(`${busy}: ${what}; run: ${unmountCommand(mountPoint)}`)
}

function checkEmpty(mountPoint: string): void {
  let entries: string[]
  try {
    entries = fs.readdirSync(mountPoint)
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return
    throw new UserError(`cannot use ${mountPoint} as the mount point: ${errorReason(error)}`)
  }
  if (entries.length > 0) throw new UserError(`the mount point ${mountPoint} is busy: it is not empty`)
}

/** Returns the mount point's real path. Throws UserError. A SOURCE that cannot be read is left for its reader to report. */
export function checkMountPoint(givenMountPoint: string, givenSource: string): string {
  const mountPoint = resolveMountPoint(givenMountPoint)
  const source = resolveMountPoint(givenSource)
  const evidence = [source, ...blobFoldersBeside(source)].find((folder) => isWithin(mountPoint, folder))
  if (evidence) {
    throw new UserError(
      `the mount point ${mountPoint} is inside the source ${evidence}: choose one outside the evidence`,
    )
  }
  if (isWithin(source, mountPoint) && fs.existsSync(source)) {
    throw new UserError(`the source ${source} is inside the mount point ${mountPoint}, which would hide it`)
  }
  checkNotMounted(mountPoint)
  checkEmpty(mountPoint)
  return mountPoint
}

/** Creates the folder if it is missing. Returns a function that removes whatever was created. Throws UserError. */
export function createMountPoint(mountPoint: string): () => void {
  const missing: string[] = []
  for (let folder = mountPoint; !fs.existsSync(folder); folder = path.dirname(folder)) missing.push(folder)
  try {
    fs.mkdirSync(mountPoint, { recursive: true })
  } catch (error) {
    throw new UserError(`cannot create the mount point ${mountPoint}: ${errorReason(error)}`)
  }
  return () => {
    try {
      for (const folder of missing) fs.rmdirSync(folder)
    } catch {
      // Someone has put the folder to use since.
    }
  }
}
