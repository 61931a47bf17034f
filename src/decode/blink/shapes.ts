// The results of the Shape Detection API.
import type { Cursor } from '../../base/cursor.js'
import { readDoubles, readRect } from '../geometry.js'
import { type HostValue, hostOf, objectOf, type Value } from '../value.js'
import { readList, readString } from './fields.js'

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
