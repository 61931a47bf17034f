// Builds Chromium values byte by byte or through Node's own V8, and reads them as a record file shows them.
import v8 from 'node:v8'
import { readValue } from '../../dist/browsers/chromium/value.js'
import { renderLine } from '../../dist/decode/notation/render.js'

/** Strings are Latin-1 bytes, numbers are single bytes, and arrays are flattened. */
export function bytes(...parts) {
  const piece = (part) => {
    if (typeof part === 'string') return Buffer.from(part, 'latin1')
    return typeof part === 'number' ? Buffer.of(part) : part
  }
  return Buffer.concat(parts.flat(Number.POSITIVE_INFINITY).map(piece))
}

export const varint = (number) =>
  number < 0x80 ? [number] : [0x80 + (number % 0x80), varint(Math.floor(number / 0x80))]
export const doubles = (...numbers) => Buffer.from(Float64Array.from(numbers).buffer)
/** A length, then UTF-8 or the bytes given. */
export const sized = (content) => [varint(Buffer.from(content).length), Buffer.from(content)]

/** Blink 21's header with no trailer, as today's Chromium writes it. */
export const BLINK_HEADER = bytes(0xff, 21, 0xfe, Buffer.alloc(12))

/** Unlike `v8.serialize`, this leaves views to V8, as Blink does. */
export function serialize(value) {
  const serializer = new v8.Serializer()
  serializer.writeHeader()
  serializer.writeValue(value)
  return bytes(BLINK_HEADER, serializer.releaseBuffer())
}

export const notation = (value) => JSON.parse(renderLine(value))

/** `{value}`, or the error's `{kind, message, offset}` and any `partial`. */
export function summarise(outcome) {
  if (outcome.kind === 'value') return { value: notation(outcome.value) }
  const { kind, message, offset } = outcome.error
  const hasPartial = 'partial' in outcome.error && kind !== 'limit'
  return { kind, message, offset, ...(hasPartial && { partial: notation(outcome.error.partial) }) }
}

export const read = (...parts) => summarise(readValue(bytes(parts), []).outcome)

export function contentOf(stored) {
  return { sizeBytes: stored.length, mtimeMs: 0, read: (offset, size) => stored.subarray(offset, offset + size) }
}
