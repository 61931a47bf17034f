// The geometry interfaces, which every engine stores as the same runs of little-endian doubles.
import type { Cursor } from '../base/cursor.js'
import { type HostValue, hostOf, type Value } from './value.js'

const MATRIX_CELLS = [1, 2, 3, 4].flatMap((column) => [1, 2, 3, 4].map((row) => `m${column}${row}`))

/** One double for each name. */
export function readDoubles(cursor: Cursor, names: Iterable<string>): Record<string, Value> {
  return Object.fromEntries(Array.from(names, (name) => [name, cursor.readFloat64LE()]))
}

export function readPoint(cursor: Cursor, type: string): HostValue {
  return hostOf(type, readDoubles(cursor, 'xyzw'))
}

export function readRect(cursor: Cursor, type: string): HostValue {
  return hostOf(type, readDoubles(cursor, ['x', 'y', 'width', 'height']))
}

export function readQuad(cursor: Cursor): HostValue {
  const corner = (): HostValue => readPoint(cursor, 'DOMPoint')
  return hostOf('DOMQuad', { p1: corner(), p2: corner(), p3: corner(), p4: corner() })
}

export function readMatrix(cursor: Cursor, type: string, is2D: boolean): HostValue {
  return hostOf(type, { is2D, ...readDoubles(cursor, is2D ? 'abcdef' : MATRIX_CELLS) })
}
