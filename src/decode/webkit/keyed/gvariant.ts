// GVariant dictionaries (`a{sv}`), which KeyedEncoderGlib writes on GTK and WPE. Numbers are little-endian.
//
//   array   := (element, padded to 8)* (end of each element)*
//   entry   := name 00, padded to 8, variant, end of the name
//   variant := content 00 type
//
// An end is counted from the start of its container, in as few bytes (1, 2 or 4) as can span that container.
import { asBuffer, Cursor } from '../../../base/cursor.js'
import { FormatError } from '../../../base/errors.js'
import { checkDepth, type Dictionary, type Keyed } from './tree.js'

const ALIGNMENT = 8

/** `bytes[start, end)`. Every container starts at a multiple of 8. */
type Span = readonly [start: number, end: number]

function aligned(offset: number): number {
  return Math.ceil(offset / ALIGNMENT) * ALIGNMENT
}

function endWidth([start, end]: Span): number {
  return end - start <= 0xff ? 1 : end - start <= 0xffff ? 2 : 4
}

/** Reads the end that is stored at `at` in `container`. It must lie within `allowed`. */
function readEnd(bytes: Buffer, container: Span, at: number, [lowest, highest]: Span): number {
  const end = at < container[0] ? -1 : container[0] + bytes.readUIntLE(at, endWidth(container))
  if (end < lowest || end > highest) throw new FormatError(Math.max(at, 0), 'GVariant offset is out of range')
  return end
}

function elements(bytes: Buffer, array: Span): Span[] {
  const [start, end] = array
  if (start === end) return []
  const width = endWidth(array)
  const table = readEnd(bytes, array, end - width, [start, end - width])
  if ((end - table) % width !== 0) throw new FormatError(table, 'GVariant offsets are cut short')
  const spans: Span[] = []
  for (let at = table, next = start; at < end; at += width) {
    const elementEnd = readEnd(bytes, array, at, [next, table])
    spans.push([next, elementEnd])
    next = aligned(elementEnd)
  }
  return spans
}

function decodeString(bytes: Buffer, [start, end]: Span): string {
  if (end === start || bytes[end - 1] !== 0) throw new FormatError(start, 'GVariant string has no end')
  return bytes.toString('utf8', start, end - 1)
}

function decodeVariant(bytes: Buffer, [start, end]: Span, depth: number): Keyed {
  const separator = start + bytes.subarray(start, end).lastIndexOf(0)
  if (separator < start) throw new FormatError(start, 'GVariant has no type')
  const type = bytes.toString('latin1', separator + 1, end)
  const content: Span = [start, separator]
  const cursor = new Cursor(bytes, start, separator)
  if (type === 's') return decodeString(bytes, content)
  if (type === 'b') return cursor.readUint8() !== 0
  if (type === 'x') return Number(bytes.readBigInt64LE(cursor.skip(8)))
  if (type === 'd') return cursor.readFloat64LE()
  if (type === 'ay') return bytes.subarray(start, separator)
  if (type !== 'aa{sv}') throw new FormatError(separator + 1, 'GVariant has an unexpected type')
  const list: Dictionary[] = []
  for (const element of elements(bytes, content)) list.push(decodeDictionary(bytes, element, depth + 2))
  return list
}

function decodeDictionary(bytes: Buffer, span: Span, depth: number): Dictionary {
  checkDepth(depth, span[0])
  const dictionary: Dictionary = new Map()
  for (const entry of elements(bytes, span)) {
    const contentEnd = entry[1] - endWidth(entry)
    const nameEnd = readEnd(bytes, entry, contentEnd, [entry[0], contentEnd])
    const name = decodeString(bytes, [entry[0], nameEnd])
    dictionary.set(name, decodeVariant(bytes, [aligned(nameEnd), contentEnd], depth))
  }
  return dictionary
}

/** Throws FormatError. */
export function decodeGVariant(bytes: Uint8Array): Dictionary {
  return decodeDictionary(asBuffer(bytes), [0, bytes.length], 0)
}
