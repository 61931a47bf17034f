// IndexedDB keys, and their order: https://w3c.github.io/IndexedDB/#key-construct
import { arrayOf, bytesOf, type DateValue, type Value } from './value.js'

export type Key = number | DateValue | string | Uint8Array | Key[]

function rank(key: Key): number {
  if (typeof key === 'number') return 0
  if (typeof key === 'string') return 2
  if (key instanceof Uint8Array) return 3
  return Array.isArray(key) ? 4 : 1
}

function compareScalars<Scalar extends number | string>(a: Scalar, b: Scalar): number {
  return a < b ? -1 : a > b ? 1 : 0
}

/** Negative if `a` comes first, zero if the two are the same key. */
export function compareKeys(a: Key, b: Key): number {
  const difference = rank(a) - rank(b)
  if (difference !== 0) return difference
  if (typeof a !== 'object') return compareScalars(a, b as typeof a)
  if (a instanceof Uint8Array) return Buffer.compare(a, b as Uint8Array)
  if (!Array.isArray(a)) return compareScalars(a.timeMs, (b as DateValue).timeMs)
  const other = b as Key[]
  for (let i = 0; i < a.length && i < other.length; i++) {
    const order = compareKeys(a[i]!, other[i]!)
    if (order !== 0) return order
  }
  return a.length - other.length
}

export function keyAsValue(key: Key): Value {
  if (key instanceof Uint8Array) return bytesOf(key)
  return Array.isArray(key) ? arrayOf(key.map(keyAsValue)) : key
}
