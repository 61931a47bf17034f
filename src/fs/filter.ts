// `--origin`, `--database`, `--store` and `--state`.
import type { State } from '../browsers/model.js'

/** Each list that is given must have a match. Names are globs, with `*`, `?` and `[…]`. */
export interface Filter {
  readonly origins?: readonly string[] | undefined
  readonly databases?: readonly string[] | undefined
  readonly stores?: readonly string[] | undefined
  readonly states?: readonly State[] | undefined
}

const ANY_RUN = Symbol('*')
type Token = typeof ANY_RUN | ((character: string) => boolean)

function characterClass(members: string): Token {
  const negated = members[0] === '!' || members[0] === '^'
  const ranges = Array.from(members.slice(negated ? 1 : 0).matchAll(/(.)(?:-(.))?/gsu))
  return (character) => ranges.some(([, low, high]) => low! <= character && character <= (high ?? low!)) !== negated
}

function tokensOf(glob: string): Token[] {
  return Array.from(glob.matchAll(/\\(.)|\[([!^]?.[^\]]*)\]|./gsu), ([text, escaped, members]): Token => {
    if (text === '*') return ANY_RUN
    if (text === '?') return () => true
    return members === undefined ? (character) => character === (escaped ?? text) : characterClass(members)
  })
}

/** Goes back only to the last `*`, so that no name can make it slow, as one could a regular expression. */
function matchesTokens(tokens: readonly Token[], characters: readonly string[]): boolean {
  let star = -1
  let starAt = 0
  let next = 0
  for (let at = 0; at < characters.length; ) {
    const token = tokens[next]
    if (token === ANY_RUN) [star, starAt] = [next++, at]
    else if (token?.(characters[at]!)) [next, at] = [next + 1, at + 1]
    else if (star < 0) return false
    else [next, at] = [star + 1, ++starAt]
  }
  return tokens.slice(next).every((token) => token === ANY_RUN)
}

/** Whether any glob is, or matches, any of a thing's spellings: its exact name and its name in the tree. */
export function matches(globs: readonly string[] | undefined, ...spellings: (string | undefined)[]): boolean {
  const test = (glob: string, name: string): boolean => glob === name || matchesTokens(tokensOf(glob), Array.from(name))
  return !globs || globs.some((glob) => spellings.some((name) => name !== undefined && test(glob, name)))
}

/** Also takes an origin as an address bar shows it: `https://example.com:8443/`. */
export function matchesOrigin(globs: readonly string[] | undefined, ...spellings: string[]): boolean {
  const asName = (glob: string): string =>
    glob
      .replace('://', '_')
      .replace(/[/_]+$/, '')
      .replace(/:(?=[\d*]+$)/, '_')
  return matches(
    globs?.map((glob) => (glob.includes('://') ? asName(glob) : glob)),
    ...spellings,
  )
}

export function wantsState({ states }: Filter, state: State): boolean {
  return !states || states.includes(state)
}

export function wantsHistory({ states }: Filter): boolean {
  return !states || states.some((state) => state !== 'live')
}
