// Security principals (caps/nsJSPrincipals.cpp). Every frame of an error's stack has one, as does a file system handle.
//
//   system           nothing
//   content, null    pair of lengths · attributes · URL · pair (length, 0) · origin · pair (absent, length) · domain
//   expanded         pair (count, 0) · that many principals, each after a pair with its tag
import { FormatError } from '../../base/errors.js'
import { arrayOf, type HostValue, hostOf } from '../value.js'
import { DomTag } from './tags.js'
import type { Words } from './words.js'

function readUrlPrincipal(words: Words, type: string): HostValue {
  const originSuffix = words.readText(words.readPair(), 'utf8')
  const url = words.readText(words.data, 'utf8')
  const originBytes = words.readPair()
  if (words.data !== 0) {
    throw new FormatError(words.pairOffset, 'principal holds content security policies', 'unsupported')
  }
  const origin = words.readText(originBytes, 'utf8')
  const baseDomain = words.readPair() ? null : words.readText(words.data, 'utf8')
  return hostOf(type, { url, origin, originSuffix, baseDomain })
}

function readSinglePrincipal(words: Words, tag: number): HostValue {
  if (tag === DomTag.SYSTEM_PRINCIPAL) return hostOf('SystemPrincipal', {})
  if (tag === DomTag.CONTENT_PRINCIPAL) return readUrlPrincipal(words, 'ContentPrincipal')
  if (tag === DomTag.NULL_PRINCIPAL) return readUrlPrincipal(words, 'NullPrincipal')
  throw words.unexpected(tag, 'a principal')
}

/** Reads on from the pair that holds `tag`. */
export function readPrincipal(words: Words, tag: number): HostValue {
  if (tag !== DomTag.EXPANDED_PRINCIPAL) return readSinglePrincipal(words, tag)
  const allowList: HostValue[] = []
  for (let left = words.readPair(); left > 0; left--) allowList.push(readSinglePrincipal(words, words.readPair()))
  return hostOf('ExpandedPrincipal', { allowList: arrayOf(allowList) })
}
