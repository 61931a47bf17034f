// Finds the text in binary values, so that grep sees into them.
import { isUtf8 } from 'node:buffer'
import { Text } from '../value.js'

const MIN_RUN = 8

const isPrintable = (byte: number | undefined): boolean => byte !== undefined && byte >= 0x20 && byte < 0x7f

/** Whether the bytes are UTF-8 with no control character but tab, CR and LF. */
export function isPlainText(bytes: Uint8Array): boolean {
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at]!
    if (byte < 0x20 ? byte !== 0x09 && byte !== 0x0a && byte !== 0x0d : byte === 0x7f) return false
    if (byte === 0xc2 && (bytes[at + 1] ?? 0) < 0xa0) return false
  }
  return isUtf8(bytes)
}

/** The runs of 8 or more printable ASCII characters, stored in one byte each or as UTF-16 of either order. */
export function printableRuns(bytes: Uint8Array): Text[] {
  const runs: Text[] = []
  for (let start = 0; start < bytes.length; ) {
    let end = start
    while (isPrintable(bytes[end]) && bytes[end + 1] === 0) end += 2
    if (end > start) {
      // Big-endian text looks like little-endian text that starts a byte late and lacks its last zero.
      const isBigEndian = start > 0 && bytes[start - 1] === 0 && isPrintable(bytes[end])
      const length = (end - start) / 2 + (isBigEndian ? 1 : 0)
      if (length >= MIN_RUN) {
        const characters = Uint8Array.from({ length }, (_, index) => bytes[start + 2 * index]!)
        runs.push(new Text(characters, 0, length, 'latin1'))
      }
      start = end
      continue
    }
    while (isPrintable(bytes[end])) end++
    if (end - start >= MIN_RUN) runs.push(new Text(bytes, start, end, 'latin1'))
    // The last character may also be the first of a UTF-16 run.
    start = Math.max(end - 1, start + 1)
  }
  return runs
}
