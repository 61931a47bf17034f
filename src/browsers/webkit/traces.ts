// A row of IndexRecords holds a record's key and one of its indexed values. Where no version of that record survives,
// this is all that is left of it.
import { asBuffer } from '../../base/cursor.js'
import { FormatError } from '../../base/errors.js'
import type { Task } from '../../base/task.js'
import { compareKeys, type Key, keyAsValue } from '../../decode/key.js'
import { arrayOf, objectOf } from '../../decode/value.js'
import { decodeKey } from '../../decode/webkit/key.js'
import type { SqliteDatabase } from '../../storage/sqlite/database.js'
import type { Row, RowSource } from '../../storage/sqlite/row.js'
import type { Index, RecordList, Store, StoredRecord } from '../model.js'
import type { StoreRows } from '../sqlite/stores.js'
import { type RowVersion, TableRows } from '../sqlite/table-rows.js'

const ROWS_PER_STEP = 1024

interface IndexEntry {
  readonly storeId: number
  readonly indexId: number
  readonly indexKey: Key
  readonly recordKey: Key
}

/** All that is known of one record. */
interface Trace {
  readonly key: Key
  readonly source: RowSource
  readonly mtimeMs: number
  /** Each entry once, however many copies of it survive. */
  readonly entries: Map<string, IndexEntry>
}

/** Undefined unless the row is a whole and sound one. Its keys are copies, so that they keep no page in memory. */
function entryOf(row: Row): IndexEntry | undefined {
  try {
    const [storeId = 0, indexId = 0] = [row.number('objectStoreID'), row.number('indexID')]
    if (row.fault || storeId < 1 || indexId < 1) return undefined
    const keyIn = (column: string): Key => decodeKey(Buffer.from(row.bytes(column) ?? []))
    return { storeId, indexId, indexKey: keyIn('key'), recordKey: keyIn('value') }
  } catch (error) {
    if (error instanceof FormatError) return undefined
    throw error
  }
}

/** The position of the first record whose key is not below `key`. Lost keys come last. */
function positionOf(records: RecordList, key: Key): number {
  let low = 0
  for (let high = records.count; low < high; ) {
    const middle = (low + high) >>> 1
    const other = records.key(middle)
    if (other !== null && compareKeys(other, key) < 0) low = middle + 1
    else high = middle
  }
  return low
}

function hasKey(records: RecordList, key: Key): boolean {
  const position = positionOf(records, key)
  const found = position < records.count ? records.key(position) : null
  return found !== null && compareKeys(found, key) === 0
}

/** The store that had the entry's id at its time; or the id alone, for a store that is not known. */
function storeOf(id: number, sameId: readonly StoreRows[], { moment }: RowVersion): StoreRows | number {
  const then = sameId.find(({ metadata }) => metadata?.wasThereAt(moment))
  return then ?? (sameId.length === 1 ? sameId[0] : sameId.find(({ metadata }) => !metadata)) ?? id
}

function* findTraces(
  database: SqliteDatabase,
  stores: readonly StoreRows[],
): Task<Map<StoreRows | number, Map<string, Trace>>> {
  const storesById = new Map<number, StoreRows[]>()
  for (const store of stores) if (!storesById.get(store.id)?.push(store)) storesById.set(store.id, [store])
  const rows = yield* TableRows.read(database, 'IndexRecords', { rate: (row) => (entryOf(row) ? 1 : 0) })
  const byStore = new Map<StoreRows | number, Map<string, Trace>>()
  for (const version of rows.all()) {
    if (version.index % ROWS_PER_STEP === 0) yield
    const entry = (version.state !== 'live' || database.losses.incomplete) && entryOf(version.row)
    if (!entry) continue
    const { storeId, indexId, recordKey: key } = entry
    const sameId = storesById.get(storeId) ?? []
    if (sameId.some(({ live, history }) => hasKey(live, key) || hasKey(history, key))) continue
    const { row } = version
    const coded = (column: string): string => asBuffer(row.bytes(column)!).toString('latin1')
    const store = storeOf(storeId, sameId, version)
    const traces = byStore.get(store) ?? new Map<string, Trace>()
    const trace = traces.get(coded('value')) ?? { key, source: row.source, mtimeMs: row.mtimeMs, entries: new Map() }
    trace.entries.set(`${indexId} ${coded('key')}`, entry)
    byStore.set(store, traces.set(coded('value'), trace))
  }
  return byStore
}

function readTrace({ source, entries }: Trace, indexes: readonly Index[]): StoredRecord {
  const indexed = [...entries.values()].map(({ indexId, indexKey }) => {
    const index = indexes.find(({ id }) => id === indexId)?.name ?? null
    return objectOf({ index, indexId, key: keyAsValue(indexKey) })
  })
  const extra = objectOf({ indexed: arrayOf(indexed) })
  return { outcome: { kind: 'key-only' }, source: { ...source, entry: 'index' }, blobs: [], extra }
}

function listOf(traces: readonly Trace[], firstVersion: number, indexes: readonly Index[]): RecordList {
  return {
    count: traces.length,
    key: (at) => traces[at]!.key,
    state: () => 'recovered',
    version: (at) => firstVersion + at,
    mtimeMs: (at) => traces[at]!.mtimeMs,
    hasBlobs: () => false,
    read: (at) => readTrace(traces[at]!, indexes),
  }
}

/** No key is in both lists. */
function merged(history: RecordList, traces: RecordList): RecordList {
  /** An index in `history`, or the complement of one in `traces`. */
  const order = new Int32Array(history.count + traces.count)
  for (let trace = 0, version = 0; trace <= traces.count; trace++) {
    const end = trace < traces.count ? positionOf(history, traces.key(trace)!) : history.count
    for (; version < end; version++) order[version + trace] = version
    if (trace < traces.count) order[version + trace] = ~trace
  }
  const either =
    <Result>(get: (list: RecordList, index: number) => Result) =>
    (at: number): Result =>
      order[at]! >= 0 ? get(history, order[at]!) : get(traces, ~order[at]!)
  return {
    count: order.length,
    key: either((list, index) => list.key(index)),
    state: either((list, index) => list.state(index)),
    version: either((list, index) => list.version(index)),
    mtimeMs: either((list, index) => list.mtimeMs(index)),
    hasBlobs: either((list, index) => list.hasBlobs(index)),
    read: either((list, index) => list.read(index)),
  }
}

function unknownStore(id: number): Store {
  const none = listOf([], 0, [])
  const lost = { name: undefined, keyPath: undefined, autoIncrement: undefined, nextKey: undefined }
  return { id, ...lost, dropped: true, indexes: [], live: none, history: none }
}

/** The stores, with such records in their history as `recovered`, numbered after all others. Throws EvidenceError. */
export function* addTraces(database: SqliteDatabase, stores: ReadonlyMap<StoreRows, Store>): Task<Store[]> {
  const found = yield* findTraces(database, [...stores.keys()])
  const result = new Map<StoreRows | number, Store>(stores)
  let version = 1
  for (const { history } of found.size > 0 ? stores.values() : []) {
    for (let index = 0; index < history.count; index++) version = Math.max(version, history.version(index) + 1)
  }
  for (const [owner, byKey] of found) {
    const store = typeof owner === 'number' ? unknownStore(owner) : stores.get(owner)!
    const traces = [...byKey.values()].sort((a, b) => compareKeys(a.key, b.key))
    result.set(owner, { ...store, history: merged(store.history, listOf(traces, version, store.indexes)) })
    version += traces.length
    yield
  }
  return [...result.values()]
}
