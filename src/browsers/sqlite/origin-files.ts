// Opens the databases of one origin, and gathers what `OriginContent` says of their files.
import path from 'node:path'
import { EvidenceError, FormatError, type Problem } from '../../base/errors.js'
import type { Task } from '../../base/task.js'
import type { EvidenceFile } from '../../evidence/file.js'
import type { Entry, EvidenceFolder } from '../../evidence/folder.js'
import { SqliteDatabase } from '../../storage/sqlite/database.js'
import { Losses } from '../../storage/sqlite/losses.js'
import type { DatabaseFiles } from '../../storage/sqlite/pager.js'
import { type DatabaseEntries, type FoundDatabase, groupEntries, listOr } from './recognise.js'

/** A running browser may checkpoint while we read, but seldom three times running. */
const MAX_ATTEMPTS = 3

type Place = Pick<FoundDatabase, 'folder' | 'name'>

/** A folder may hold thousands of databases, so it is listed again only once it has changed. */
const listings = new WeakMap<EvidenceFolder, { mtimeMs: number; groups: Map<string, DatabaseEntries> }>()

function entriesOf({ folder, name }: Place): DatabaseEntries | undefined {
  const { mtimeMs } = folder.stat()
  const known = listings.get(folder)
  if (known?.mtimeMs === mtimeMs && known.groups.has(name)) return known.groups.get(name)
  const entries = listOr(folder, [{ name, rawName: Buffer.from(name), kind: 'file' }])
  const groups = new Map(groupEntries(entries).map((group) => [group.name, group]))
  listings.set(folder, { mtimeMs, groups })
  return groups.get(name)
}

/** The files as they are now, which may be long after they were found. A sidecar that cannot be read is a loss. */
function filesOf({ folder, name }: Place, losses: Losses): DatabaseFiles {
  const group = entriesOf({ folder, name })
  if (!group) throw new EvidenceError(path.join(folder.path, name), 'is gone', 'ENOENT')
  const sidecar = (entry: Entry | undefined): EvidenceFile | undefined => {
    try {
      const file = entry && folder.file(entry)
      file?.read(0, 1)
      return file
    } catch (error) {
      if (!(error instanceof EvidenceError)) throw error
      losses.report(entry!.name, 0, 0, error.reason, 'missing')
      return undefined
    }
  }
  return { name, main: group.main && folder.file(group.main), wal: sidecar(group.wal), journal: sidecar(group.journal) }
}

/** `knownTables` is as for `SqliteDatabase.open`. Throws EvidenceError. */
export function* openDatabase(place: Place, knownTables?: readonly string[]): Task<SqliteDatabase> {
  for (let attempt = 1; ; attempt++) {
    const losses = new Losses()
    try {
      return yield* SqliteDatabase.open(filesOf(place, losses), knownTables, losses)
    } catch (error) {
      // An error with no code of the system's says that a file changed.
      if (!(error instanceof EvidenceError) || error.code !== undefined || attempt === MAX_ATTEMPTS) throw error
    }
  }
}

/** Its three members are those of `OriginContent`. */
export class OriginFiles {
  readonly files: { name: string; size: number }[] = []
  readonly problems: Problem[] = []
  incomplete = false

  constructor(private readonly originFolder: EvidenceFolder) {}

  /**
   * Opens a database and runs `read` on it, then takes over its `losses`, whose file names are relative to the
   * database's folder. If its files cannot be read, change meanwhile or pass a limit, that is a problem, and there is no
   * result.
   */
  *read<Result>(
    found: FoundDatabase,
    read: (database: SqliteDatabase) => Task<Result>,
    knownTables?: readonly string[],
  ): Task<Result | undefined> {
    const relative = (file: string): string =>
      path.relative(this.originFolder.path, path.resolve(found.folder.path, file)).split(path.sep).join('/')
    let database: SqliteDatabase | undefined
    try {
      database = yield* openDatabase(found, knownTables)
      const { main, wal, journal } = database.files
      if (!main) database.losses.note(found.name, 0, 0, 'the file is missing: only its -wal was read', 'missing')
      for (const file of [main, wal, journal])
        if (file) this.files.push({ name: relative(file.name), size: file.sizeBytes })
      return yield* read(database)
    } catch (error) {
      if (error instanceof EvidenceError) {
        this.problems.push({ file: relative(error.path), offset: 0, length: 0, kind: 'missing', cause: error.reason })
      } else if (error instanceof FormatError) {
        const { offset, kind, message } = error
        this.problems.push({ file: relative(found.name), offset, length: 0, kind, cause: message })
      } else throw error
      this.incomplete = true
      return undefined
    } finally {
      for (const problem of database?.losses.problems ?? [])
        this.problems.push({ ...problem, file: relative(problem.file) })
      this.incomplete ||= database?.losses.incomplete ?? false
    }
  }
}
