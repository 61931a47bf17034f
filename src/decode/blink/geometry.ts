// The geometry interfaces, which are runs of doubles, and the Shape Detection results that were built from them.
import type { Cursor } from '../../base/cursor.js'
import { type HostValue, hostOf, objectOf, type Value } from '../value.js'
import { readDoubles, readList, readString } from './fields.js'

const MATRIX_CELLS = ['m1', 'm2', 'm3', 'm4'].flatMap((column) => [1, 2, 3, 4].map((row) => `${column}${row}`))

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

export function readMatrix2D(cursor: Cursor, type: string): HostValue {
  return hostOf(type, { is2D: true, ...readDoubles(cursor, 'abcdef') })
}

export function readMatrix3D(cursor: Cursor, type: string): HostValue {
  return hostOf(type, { is2D: false, ...readDoubles(cursor, MATRIX_CELLS) })
}

function readPoints(cursor: Cursor): Value {
  return readList(cursor, () => objectOf(readDoubles(cursor, 'xy')))
}

/** A barcode or a text. Chromium 71 to 81 could store these, and faces, behind a flag. */
export function readDetectedValue(cursor: Cursor, type: string): HostValue {
  return hostOf(type, {
    rawValue: readString(cursor),
    boundingBox: readRect(cursor, 'DOMRectReadOnly'),
    cornerPoints: readPoints(cursor),
  })
}

export function readDetectedFace(cursor: Cursor): HostValue {
  return hostOf('DetectedFace', {
    boundingBox: readRect(cursor, 'DOMRectReadOnly'),
    landmarks: readList(cursor, () => objectOf({ type: readString(cursor), locations: readPoints(cursor) })),
  })
}
