// What KeyedEncoderGeneric writes on the other ports, such as Windows. They use it for key paths, never for keys.
//
//   entry  := 05 string i64 | 08 string string | 0B string (0C entry* 0D)* 0E
//   string := length UTF-8         the length is a size_t: 4 or 8 bytes, little-endian
import { asBuffer, Cursor } from '../../../base/cursor.js'
import { FormatError } from '../../../base/errors.js'
import { checkDepth, type Dictionary } from './tree.js'

const Type = { Int64: 5, String: 8, BeginArray: 11, BeginElement: 12, EndElement: 13, EndArray: 14 } as const
/** Where the first entry's name starts if lengths take 4 bytes. If they take 8, a zero is there. */
const NARROW_NAME_OFFSET = 5

function readString(cursor: Cursor): string {
  const wide = cursor.bytes[NARROW_NAME_OFFSET] === 0
  return asBuffer(cursor.readSpan(wide ? cursor.readUint64LE() : cursor.readUint32LE())).toString()
}

function readList(cursor: Cursor, depth: number): Dictionary[] {
  const list: Dictionary[] = []
  for (let type = cursor.readUint8(); type !== Type.EndArray; type = cursor.readUint8()) {
    if (type !== Type.BeginElement) throw new FormatError(cursor.offset - 1, `type ${type} in place of an element`)
    list.push(readDictionary(cursor, depth + 1))
  }
  return list
}

function readDictionary(cursor: Cursor, depth: number): Dictionary {
  checkDepth(depth, cursor.offset)
  const dictionary: Dictionary = new Map()
  while (depth > 0 || cursor.remaining > 0) {
    const type = cursor.readUint8()
    if (type === Type.EndElement && depth > 0) break
    if (type === Type.Int64) dictionary.set(readString(cursor), cursor.readUint64LE())
    else if (type === Type.String) dictionary.set(readString(cursor), readString(cursor))
    else if (type === Type.BeginArray) dictionary.set(readString(cursor), readList(cursor, depth + 1))
    else throw new FormatError(cursor.offset - 1, `unexpected entry of type ${type}`)
  }
  return dictionary
}

/** A key path starts with its type, which is an integer. */
export function isGeneric(bytes: Uint8Array): boolean {
  return bytes[0] === Type.Int64
}

/** Throws FormatError. */
export function decodeGeneric(bytes: Uint8Array): Dictionary {
  return readDictionary(new Cursor(bytes), 0)
}
