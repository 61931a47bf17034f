// What WebKit's KeyedEncoder writes on every system: named values, and lists of groups of them.
import { FormatError } from '../../../base/errors.js'
import { MAX_KEY_DEPTH } from '../../../base/limits.js'

export type Keyed = boolean | number | string | Uint8Array | Keyed[] | Dictionary
export type Dictionary = Map<string, Keyed>

/** Lists and dictionaries inside one another. Less than for other keys, because each takes several calls to read. */
const MAX_DICTIONARY_DEPTH = MAX_KEY_DEPTH / 4

export function checkDepth(depth: number, offset: number, maxDepth = MAX_DICTIONARY_DEPTH): void {
  if (depth > maxDepth) throw new FormatError(offset, `nested more than ${maxDepth} deep`, 'limit')
}

export function stringIn(dictionary: Dictionary, name: string): string {
  const value = dictionary.get(name)
  if (typeof value !== 'string') throw new FormatError(0, `no string under "${name}"`)
  return value
}

export function listIn(dictionary: Dictionary, name: string): Dictionary[] {
  const value = dictionary.get(name)
  if (!Array.isArray(value) || !value.every((item) => item instanceof Map)) {
    throw new FormatError(0, `no list of dictionaries under "${name}"`)
  }
  return value
}
