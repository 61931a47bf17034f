// The keys of Chromium's metadata. After the prefix comes a type byte.
//
//   global    00 schema version   01 highest database id   02 data format version   03, 04 blob journals
//             05, 06 times of upkeep   32 scopes   C9 origin, name -> database id
//   database  00 origin   01 name   02 version as text   03 highest store id   04 version   05 next blob number
//             32 store id, field   64 store id, index id, field   C8 store name -> store id

import type { Cursor } from '../../base/cursor.js'
import { expectEnd } from '../../base/cursor.js'
import { FormatError } from '../../base/errors.js'
import { readStringWithLength } from './coding.js'

export const GLOBAL_FIELD = { schemaVersion: 0, dataVersion: 2 } as const
export const DATABASE_FIELD = { name: 1, textVersion: 2, version: 4 } as const
export const STORE_FIELD = { name: 0, keyPath: 1, autoIncrement: 2, lastVersion: 4, hasKeyPath: 6, nextKey: 7 } as const
export const INDEX_FIELD = { name: 0, unique: 1, keyPath: 2, multiEntry: 3 } as const

/** A type byte below this is a whole key. Chromium has used 0 to 6, and adds one now and then. */
const SIMPLE_TYPES = 16
const GLOBAL = { scopes: 50, freeList: 100, databaseName: 201 }
const DATABASE = { store: 50, index: 100, storeFreeList: 150, indexFreeList: 151, storeName: 200, indexName: 201 }

export type MetadataKey =
  | { kind: 'global' | 'database'; field: number }
  | { kind: 'database-name'; origin: string; name: string }
  | { kind: 'store'; storeId: number; field: number }
  | { kind: 'store-name'; name: string }
  | { kind: 'index'; storeId: number; indexId: number; field: number }
  /** The cursor is left at the rest, for `readScopeKey`. */
  | { kind: 'scopes' }
  /** Free lists and index names, which Chromium no longer reads. */
  | { kind: 'obsolete' }

function readGlobalKey(cursor: Cursor, type: number): MetadataKey | undefined {
  if (type < SIMPLE_TYPES) return { kind: 'global', field: type }
  if (type === GLOBAL.scopes) return { kind: 'scopes' }
  if (type === GLOBAL.freeList) return { kind: 'obsolete' }
  if (type !== GLOBAL.databaseName) return undefined
  return { kind: 'database-name', origin: readStringWithLength(cursor), name: readStringWithLength(cursor) }
}

function readDatabaseKey(cursor: Cursor, type: number): MetadataKey | undefined {
  switch (type) {
    case DATABASE.store:
      return { kind: 'store', storeId: cursor.readVarint(), field: cursor.readUint8() }
    case DATABASE.index:
      return { kind: 'index', storeId: cursor.readVarint(), indexId: cursor.readVarint(), field: cursor.readUint8() }
    case DATABASE.storeName:
      return { kind: 'store-name', name: readStringWithLength(cursor) }
    case DATABASE.storeFreeList:
    case DATABASE.indexFreeList:
    case DATABASE.indexName:
      return { kind: 'obsolete' }
    default:
      return type < SIMPLE_TYPES ? { kind: 'database', field: type } : undefined
  }
}

/** Reads what follows a prefix whose store id is 0. Throws FormatError. */
export function readMetadataKey(cursor: Cursor, databaseId: number): MetadataKey {
  const type = cursor.readUint8()
  const key = databaseId === 0 ? readGlobalKey(cursor, type) : readDatabaseKey(cursor, type)
  if (!key) throw new FormatError(cursor.offset - 1, `unknown metadata type ${type}`, 'unsupported')
  if (key.kind !== 'scopes' && key.kind !== 'obsolete') expectEnd(cursor, 'a metadata key')
  return key
}
