// What WebKit's KeyedEncoder writes on every system: named values, and lists of groups of them.
import { FormatError } from '../../../base/errors.js'
import { MAX_KEY_DEPTH } from '../../../base/limits.js'

export type Keyed = boolean | number | string | Uint8Array | Keyed[] | Dictionary
export type Dictionary = Map<string, Keyed>

/** `depth` counts both lists and dictionaries. */
export function checkDepth(depth: number, offset: number): void {
  if (depth > MAX_KEY_DEPTH) throw new FormatError(offset, `nested more than ${MAX_KEY_DEPTH} deep`, 'limit')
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
