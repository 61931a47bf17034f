import type { Task } from '../../base/task.js'
import type { SqliteDatabase } from './database.js'
import { Recovery } from './recover.js'
import { rewind } from './rewind.js'
import type { Table } from './table.js'
import { Tree } from './tree.js'
import { type RowRules, Versions } from './versions.js'

/**
 * Every version of a table's rows that survives, each once, the live ones first. Throws EvidenceError, and FormatError
 * past a limit.
 */
export function* readVersions(database: SqliteDatabase, table: Table, rules: RowRules): Task<Versions> {
  const tree = new Tree(new Versions(database.pages, table, rules))
  yield* tree.readLive()
  const doubtful = yield* rewind(database, tree)
  yield* new Recovery(database, tree, doubtful).run()
  return tree.versions
}

/**
 * The rows that lie outside a table's live tree, each once, found without reading that tree unless the database has
 * losses. So they include copies of live rows, and their fates mean nothing. Throws EvidenceError.
 */
export function* readLeftovers(database: SqliteDatabase, table: Table, rules: RowRules): Task<Versions> {
  const tree = new Tree(new Versions(database.pages, table, { ...rules, scope: 'alike' }))
  tree.hasHoles = true
  tree.isDamaged = database.losses.incomplete
  yield* new Recovery(database, tree, []).run()
  return tree.versions
}
