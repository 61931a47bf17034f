// Every LevelDB key starts with three ids. Its first byte gives their widths, each less one: three bits for the
// database's, three for the object store's and two for the index's. The ids follow, little-endian.
//
//   0, 0, 0                     global metadata, and scopes
//   database, 0, 0              a database's metadata, with that of its stores and indexes
//   database, store, 1          key -> varint record version, serialized value
//   database, store, 2          key -> record version (an "exists" entry)
//   database, store, 3          key -> external objects (a blob entry)
//   database, store, 30 and up  index key, varint 0, primary key -> varint record version, primary key
import type { Cursor } from '../../base/cursor.js'
import { readInt } from './coding.js'

export const RECORDS = 1
export const EXISTS_ENTRIES = 2
export const BLOB_ENTRIES = 3
export const FIRST_INDEX_ID = 30

export interface Prefix {
  databaseId: number
  storeId: number
  indexId: number
}

export function emptyPrefix(): Prefix {
  return { databaseId: 0, storeId: 0, indexId: 0 }
}

function readId(cursor: Cursor, extraBytes: number): number {
  return extraBytes === 0 ? cursor.readUint8() : readInt(cursor, extraBytes + 1)
}

/** Fills and returns `prefix`, so that a scan need not make an object for each entry. */
export function readPrefix(cursor: Cursor, prefix = emptyPrefix()): Prefix {
  const widths = cursor.readUint8()
  prefix.databaseId = readId(cursor, widths >> 5)
  prefix.storeId = readId(cursor, (widths >> 2) & 7)
  prefix.indexId = readId(cursor, widths & 3)
  return prefix
}

export function comparePrefixes(a: Prefix, b: Prefix): number {
  return a.databaseId - b.databaseId || a.storeId - b.storeId || a.indexId - b.indexId
}
