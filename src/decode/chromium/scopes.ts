// Scopes are how Chromium writes a transaction in place before it commits. Their keys follow 00 00 00 00 32:
//
//   00                               the version of this coding
//   01 varint scope                  its state: 1 locks (repeated), 2 "ignore the cleanup tasks"
//   02 varint scope, 00, 8 bytes     an undo task: 1 put {1 key, 2 value}, 2 delete {1 key}, 3 delete a range
//   02 varint scope, 01, 8 bytes     a cleanup task: 1 delete a range, 2 delete and compact a range
//
// The values are protocol buffers, and a range is {1 begin, 2 end}. See Chromium's
// components/services/storage/indexed_db/scopes/{leveldb_scopes_coding.cc,scopes_metadata.proto}.

import { Cursor, expectEnd } from '../../base/cursor.js'
import { FormatError } from '../../base/errors.js'
import { readField } from '../protobuf.js'

const KEY_TYPE = { version: 0, state: 1, task: 2 }
const TASK_TYPE = { undo: 0, cleanup: 1 }
const TASK_NUMBER_BYTES = 8
const LOCKS_FIELD = 1
const UNDO_FIELD = { put: 1, delete: 2, deleteRange: 3 }

export type ScopeKey = { kind: 'version' } | { kind: 'state' | 'undo' | 'cleanup'; scopeId: number }

/** A scope that has ended has no locks. One that was reverted says that its cleanup tasks are to be ignored. */
export type ScopeState = 'open' | 'committed' | 'reverted'

/**
 * Spans of the task's bytes. `put`: `first` is a key and `second` its earlier value. `delete`: `first` is a key that
 * had no value. `range`: the keys from `first` up to, but without, `second`.
 */
export interface ScopeTask {
  readonly kind: 'put' | 'delete' | 'range'
  readonly first: Cursor
  readonly second: Cursor
}

export function readScopeKey(cursor: Cursor): ScopeKey {
  const start = cursor.offset
  const type = cursor.readUint8()
  let key: ScopeKey | undefined
  if (type === KEY_TYPE.version) key = { kind: 'version' }
  else if (type === KEY_TYPE.state) key = { kind: 'state', scopeId: cursor.readVarint() }
  else if (type === KEY_TYPE.task) {
    const scopeId = cursor.readVarint()
    const taskType = cursor.readUint8()
    cursor.skip(TASK_NUMBER_BYTES)
    if (taskType <= TASK_TYPE.cleanup) key = { kind: taskType === TASK_TYPE.undo ? 'undo' : 'cleanup', scopeId }
  }
  if (!key) throw new FormatError(start, 'unknown kind of scope key', 'unsupported')
  expectEnd(cursor, 'a scope key')
  return key
}

/** The contents of a message's first three fields, by number. Of a repeated field, the last. */
function readFields(cursor: Cursor): (Cursor | undefined)[] {
  const fields: (Cursor | undefined)[] = [undefined, undefined, undefined, undefined]
  while (cursor.remaining > 0) {
    const { number, content } = readField(cursor)
    if (number < fields.length) fields[number] = content
  }
  return fields
}

export function readScopeState(cursor: Cursor): ScopeState {
  const fields = readFields(cursor)
  if (fields[LOCKS_FIELD]) return 'open'
  return fields[LOCKS_FIELD + 1]?.readVarint() ? 'reverted' : 'committed'
}

function taskOf(kind: ScopeTask['kind'], operation: Cursor | undefined, task: Cursor): ScopeTask {
  if (!operation) throw new FormatError(task.offset, 'a scope task has no operation')
  // An empty field is left out.
  const empty = new Cursor(task.bytes, task.end, task.end)
  const [, first = empty, second = empty] = readFields(operation)
  return { kind, first, second }
}

export function readUndoTask(cursor: Cursor): ScopeTask {
  const fields = readFields(cursor)
  if (fields[UNDO_FIELD.put]) return taskOf('put', fields[UNDO_FIELD.put], cursor)
  if (fields[UNDO_FIELD.delete]) return taskOf('delete', fields[UNDO_FIELD.delete], cursor)
  return taskOf('range', fields[UNDO_FIELD.deleteRange], cursor)
}

export function readCleanupTask(cursor: Cursor): ScopeTask {
  const [, range, compactedRange] = readFields(cursor)
  return taskOf('range', range ?? compactedRange, cursor)
}
