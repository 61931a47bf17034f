import type { RegExpValue } from './value.js'

/** The order in which `RegExp.prototype.flags` lists them. `l` is V8's own, for its linear engine. */
const FLAG_ORDER = 'dgilmsuvy'
const LINE_TERMINATORS: Readonly<Record<string, string>> = {
  '\n': 'n',
  '\r': 'r',
  '\u2028': 'u2028',
  '\u2029': 'u2029',
}

/** Escapes what could not stand between two slashes. A pattern that is already escaped stays as it is. */
function sourceOf(pattern: string): string {
  if (pattern === '') return '(?:)'
  let inClass = false
  return pattern.replace(/\\.|[/[\]\n\r\u2028\u2029]/gs, (match) => {
    const terminator = LINE_TERMINATORS[match.at(-1)!]
    if (terminator) return `\\${terminator}`
    if (match === '[') inClass = true
    if (match === ']') inClass = false
    return match === '/' && !inClass ? '\\/' : match
  })
}

/** A RegExp as JavaScript reports it, from a stored pattern and flag letters in any order. It is never compiled. */
export function regExpOf(pattern: string, letters: string): RegExpValue {
  const flags = [...FLAG_ORDER].filter((letter) => letters.includes(letter)).join('')
  return { kind: 'regexp', source: sourceOf(pattern), flags }
}

/** The letters of a set of flags, where `lettersByBit[n]` stands for bit `n`. Undefined if another bit is set. */
export function flagLetters(bits: number, lettersByBit: string): string | undefined {
  if (bits >= 2 ** lettersByBit.length) return undefined
  return [...lettersByBit].filter((_, bit) => bits & (1 << bit)).join('')
}
