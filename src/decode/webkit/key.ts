// Keys and key paths: Source/WebCore/Modules/indexeddb/server/IDBSerialization.cpp. Numbers are little-endian.
//
//   stored key := 00 key
//   key        := 20 f64 (number) | 40 f64 (date) | 60 length:u32 UTF-16 | 80 size:u64 bytes | A0 count:u64 key*
//
// Key paths, and the keys of the first releases, are dictionaries in the system's own format: see keyed/.

import { asBuffer, Cursor, expectEnd } from '../../base/cursor.js'
import { FormatError } from '../../base/errors.js'
import { MAX_KEY_DEPTH } from '../../base/limits.js'
import type { Key } from '../key.js'
import { dateOf, MAX_TIME_MS } from '../value.js'
import { decodeGeneric, isGeneric } from './keyed/generic.js'
import { decodeGVariant } from './keyed/gvariant.js'
import { decodePropertyList, isPropertyList } from './keyed/plist.js'
import { checkDepth, type Dictionary, listIn, stringIn } from './keyed/tree.js'

const KEY_VERSION = 0
const KeyType = { Number: 0x20, Date: 0x40, String: 0x60, Binary: 0x80, Array: 0xa0 } as const
/** Binary keys later took the number 2 and moved the rest up by one, so a key's members tell more than its type. */
const LegacyType = { Array: 1, String: 2, Date: 3, Number: 4, LaterNumber: 5 } as const
const KeyPathType = { None: 0, String: 1, Array: 2 } as const

function numberKey(value: number, isDate: boolean, offset: number): Key {
  if (isDate ? !(Math.abs(value) <= MAX_TIME_MS) : Number.isNaN(value)) {
    throw new FormatError(offset, `${isDate ? 'date' : 'number'} ${value} is not a key`)
  }
  return isDate ? dateOf(value) : value
}

function readKey(cursor: Cursor, depth: number): Key {
  const start = cursor.offset
  const type = cursor.readUint8()
  if (type === KeyType.Number || type === KeyType.Date) {
    return numberKey(cursor.readFloat64LE(), type === KeyType.Date, start)
  }
  if (type === KeyType.String) {
    const textStart = cursor.skip(cursor.readUint32LE() * 2)
    return asBuffer(cursor.bytes).toString('utf16le', textStart, cursor.offset)
  }
  if (type === KeyType.Binary) return cursor.readSpan(cursor.readUint64LE())
  if (type !== KeyType.Array) throw new FormatError(start, `unknown key type ${type}`)
  checkDepth(depth + 1, start, MAX_KEY_DEPTH)
  const members: Key[] = []
  for (let left = cursor.readUint64LE(); left > 0; left--) members.push(readKey(cursor, depth + 1))
  return members
}

function decodeDictionary(bytes: Uint8Array): Dictionary {
  if (isPropertyList(bytes)) return decodePropertyList(bytes)
  return isGeneric(bytes) ? decodeGeneric(bytes) : decodeGVariant(bytes)
}

function legacyKey(dictionary: Dictionary): Key {
  const type = dictionary.get('type')
  if (type === LegacyType.Array) return listIn(dictionary, 'array').map(legacyKey)
  const number = dictionary.get('number')
  if (typeof number === 'number') {
    if (type === LegacyType.Date) return numberKey(number, true, 0)
    if (type === LegacyType.Number || type === LegacyType.LaterNumber) return numberKey(number, false, 0)
  } else if (type === LegacyType.String && dictionary.has('hasBinary')) {
    const binary = dictionary.get('binary')
    if (binary instanceof Uint8Array) return binary
    if (dictionary.get('hasBinary') === false) return new Uint8Array(0)
  } else if (type === LegacyType.String || type === LegacyType.Date) {
    return stringIn(dictionary, 'string')
  }
  throw new FormatError(0, 'dictionary is not a key')
}

/** A binary key is a view of `bytes`. Throws FormatError. */
export function decodeKey(bytes: Uint8Array): Key {
  const cursor = new Cursor(bytes)
  if (cursor.readUint8() !== KEY_VERSION) return legacyKey(decodeDictionary(bytes))
  const key = readKey(cursor, 0)
  expectEnd(cursor, 'the key')
  return key
}

/** Null for none. Throws FormatError. */
export function decodeKeyPath(bytes: Uint8Array): null | string | string[] {
  const dictionary = decodeDictionary(bytes)
  const type = dictionary.get('type')
  if (type === KeyPathType.None) return null
  if (type === KeyPathType.String) return stringIn(dictionary, 'string')
  if (type === KeyPathType.Array) return listIn(dictionary, 'array').map((member) => stringIn(member, 'string'))
  throw new FormatError(0, 'dictionary is not a key path')
}
