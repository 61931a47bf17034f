// Chromium's storage keys: an origin, and whatever partitions its storage (blink/common/storage_key/storage_key.cc).
//
//   <origin>/                            first party
//   <origin>/^0<site>                    under another top-level site; older versions add ^3<ancestor chain bit>
//   <origin>/^31                         under its own site, with another site in between
//   <origin>/^1<high>^2<low>             in a fenced or credentialless frame, which has a nonce
//   <origin>/^4<high>^5<low>^6<origin>   under an opaque top-level site, such as a sandboxed page
import { type OriginParts, type OriginSuffixes, parseOrigin } from '../origin-name.js'

const ATTRIBUTE = {
  topLevelSite: '0',
  nonceHigh: '1',
  nonceLow: '2',
  ancestorChain: '3',
  opaqueHigh: '4',
  opaqueLow: '5',
}

export interface StorageKey {
  readonly origin: OriginParts
  readonly suffixes: OriginSuffixes
}

/** A site is an origin cut down to its registrable domain, and only the list of public suffixes tells where that is. */
function ownSite({ scheme, host }: OriginParts): OriginParts | string {
  const isAddress = /^\[|^[\d.]+$/.test(host)
  return isAddress || host.split('.').length <= 2 ? { scheme, host } : 'same-site'
}

/** As Chromium prints a token: 32 hex digits. */
function token(high: string | undefined, low: string | undefined): string | undefined {
  if (high === undefined) return undefined
  return [high, low ?? '']
    .map((half) => (/^\d{1,20}$/.test(half) ? BigInt(half).toString(16).padStart(16, '0') : half))
    .join('')
}

/** Undefined if it does not start with an origin. */
export function parseStorageKey(serialized: string): StorageKey | undefined {
  const [url = '', ...rest] = serialized.split('^')
  const origin = parseOrigin(url)
  if (!origin) return undefined
  const attributes = new Map(rest.map((attribute) => [attribute.slice(0, 1), attribute.slice(1)]))
  const site = attributes.get(ATTRIBUTE.topLevelSite)
  const opaque = token(attributes.get(ATTRIBUTE.opaqueHigh), attributes.get(ATTRIBUTE.opaqueLow))
  const nonce = token(attributes.get(ATTRIBUTE.nonceHigh), attributes.get(ATTRIBUTE.nonceLow))
  let top: OriginParts | string | undefined
  if (site !== undefined) top = parseOrigin(site) ?? site
  else if (opaque !== undefined) top = `opaque-${opaque}`
  else if (attributes.get(ATTRIBUTE.ancestorChain) === '1') top = ownSite(origin)
  // A partition of a kind that we do not know must still not pass for the origin's own storage.
  const partition = top === undefined && nonce === undefined && rest.length > 0 ? rest.join('^') : undefined
  return { origin, suffixes: { top, nonce, partition } }
}
