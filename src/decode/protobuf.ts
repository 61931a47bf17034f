// The wire format of protocol buffers: https://protobuf.dev/programming-guides/encoding/
import { Cursor } from '../base/cursor.js'
import { FormatError } from '../base/errors.js'

export const WIRE_TYPE = { varint: 0, fixed64: 1, bytes: 2, fixed32: 5 } as const

export interface ProtobufField {
  readonly number: number
  readonly wireType: number
  /** Over the field's own bytes, without any length before them. */
  readonly content: Cursor
}

/** Throws FormatError. */
export function readField(cursor: Cursor): ProtobufField {
  const tag = cursor.readVarint()
  const wireType = tag % 8
  let start = cursor.offset
  if (wireType === WIRE_TYPE.bytes) start = cursor.skip(cursor.readVarint())
  else if (wireType === WIRE_TYPE.varint) cursor.readVarint()
  else if (wireType === WIRE_TYPE.fixed64) cursor.skip(8)
  else if (wireType === WIRE_TYPE.fixed32) cursor.skip(4)
  else throw new FormatError(start - 1, `unknown protocol buffer wire type ${wireType}`)
  return { number: (tag - wireType) / 8, wireType, content: new Cursor(cursor.bytes, start, cursor.offset) }
}
