// The kinds of field that Blink's host objects are made of.
import type { Cursor } from '../../base/cursor.js'
import { FormatError } from '../../base/errors.js'
import { readText } from '../v8/scalars.js'
import { type ArrayValue, arrayOf, type Text, type Value } from '../value.js'

/** An item takes as little as a byte, and far more than that once it is read. */
const MAX_LIST_ITEMS = 2 ** 20

export function readString(cursor: Cursor): Text {
  return readText(cursor, 'utf8')
}

export function readFlag(cursor: Cursor): boolean {
  const start = cursor.offset
  const value = cursor.readVarint()
  if (value > 1) throw new FormatError(start, `expected 0 or 1, found ${value}`)
  return value === 1
}

/** A number's name or, where a later Blink has added one, the number itself. */
export function readEnum(cursor: Cursor, names: Readonly<Record<number, string>>): string | number {
  const value = cursor.readVarint()
  return names[value] ?? value
}

/** A count, then that many items. */
export function readList(cursor: Cursor, readItem: (cursor: Cursor) => Value): ArrayValue {
  const start = cursor.offset
  const count = cursor.readVarint()
  if (count > cursor.remaining) throw new FormatError(start, `list of ${count} items in ${cursor.remaining} bytes`)
  if (count > MAX_LIST_ITEMS) {
    throw new FormatError(start, `list of ${count} items is over the limit of ${MAX_LIST_ITEMS}`, 'limit')
  }
  return arrayOf(Array.from({ length: count }, () => readItem(cursor)))
}
