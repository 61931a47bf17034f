// The small encodings in a database's columns and in its file's name (dom/indexedDB/ActorsParent*.cpp, KeyPath.cpp).
import { Cursor } from '../../base/cursor.js'
import { FormatError } from '../../base/errors.js'
import type { Key } from '../key.js'
import { decodeKey } from './key.js'

/** Marks: `.` the record's own value, `-` a mutable file, `/` and `\` WebAssembly bytecode and machine code. */
const FILE_ID = /^([-./\\]?)([1-9]\d{0,14})$/
const VALUE_MARK = '.'
const GOLDEN_RATIO = 0x9e3779b9
/** A file's name has room for this much of the database's. */
const MAX_NAME_CHARACTERS = 21

export interface FileId {
  /** The file's name. */
  readonly id: number
  /** It holds the record's value, and is none of its blobs. */
  readonly isValue: boolean
}

/** `file_ids`: marked numbers between spaces, such as `3 4 .5`. An entry that is not one is undefined. */
export function decodeFileIds(text: string): (FileId | undefined)[] {
  return text.split(' ').map((entry) => {
    const [, mark, digits] = FILE_ID.exec(entry) ?? []
    return digits === undefined ? undefined : { id: Number(digits), isValue: mark === VALUE_MARK }
  })
}

/** A list of paths has a comma before each. */
export function decodeKeyPath(text: string): string | string[] {
  return text.startsWith(',') ? text.slice(1).split(',') : text
}

/**
 * `index_data_values`, from schema 21 on. For each index entry, in varints: twice the index's id, plus one if it is
 * unique · a length and the key · a length and the key's collated form. Throws FormatError.
 */
export function decodeIndexValues(bytes: Uint8Array): { indexId: number; key: Key }[] {
  const cursor = new Cursor(bytes)
  const entries = []
  while (cursor.remaining > 0) {
    const indexId = Math.floor(cursor.readVarint() / 2)
    if (indexId === 0) throw new FormatError(cursor.offset, 'no index has the id 0')
    entries.push({ indexId, key: decodeKey(cursor.readSpan(cursor.readVarint())) })
    cursor.skip(cursor.readVarint())
  }
  return entries
}

function hashName(name: string): number {
  let hash = 0
  for (let i = 0; i < name.length; i++)
    hash = Math.imul(GOLDEN_RATIO, ((hash << 5) | (hash >>> 27)) ^ name.charCodeAt(i))
  return hash >>> 0
}

/** Characters were taken from the front and the back in turn. */
function unshuffle(shuffled: string): string | undefined {
  const front = [...shuffled].filter((_, i) => i % 2 === 0)
  const back = [...shuffled].filter((_, i) => i % 2 === 1)
  try {
    return decodeURIComponent([...front, ...back.reverse()].join('').replaceAll('+', ' '))
  } catch (error) {
    if (error instanceof URIError) return undefined
    throw error
  }
}

/**
 * A file is named by a hash of its database's name, in decimal, and that name URL-escaped and shuffled. Gives the
 * name if all of it is there, which the hash proves.
 */
export function nameInFileName(stem: string): string | undefined {
  const digits = /^\d{1,10}/.exec(stem)?.[0].length ?? 0
  for (let end = Math.max(1, stem.length - MAX_NAME_CHARACTERS); end <= digits; end++) {
    const name = unshuffle(stem.slice(end))
    if (name !== undefined && hashName(name) === Number(stem.slice(0, end))) return name
  }
  return undefined
}
