// Builds WebKit's formats by hand, for the versions and faults that no installed browser writes.
const written = (method, size) => (value) => {
  const buffer = Buffer.alloc(size)
  buffer[method](value)
  return buffer
}

export const u32 = written('writeUInt32LE', 4)
export const f64 = written('writeDoubleLE', 8)
export const u64 = (value) => written('writeBigUInt64LE', 8)(BigInt(value))

/** A number is one byte, and a string is Latin-1 after its flagged length. */
export function bytes(...parts) {
  return Buffer.concat(
    parts.flat(Number.POSITIVE_INFINITY).map((part) => {
      if (typeof part === 'number') return Buffer.of(part)
      return typeof part === 'string' ? bytes(u32(0x80000000 + part.length), Buffer.from(part, 'latin1')) : part
    }),
  )
}

export const wide = (text) => bytes(u32(text.length), Buffer.from(text, 'utf16le'))
export const END = u32(0xffffffff)
export const POOLED = u32(0xfffffffe)
export const NAMED = u32(0xfffffffd)
