// The name of an origin's directory, the same for every engine:
//   <scheme>_<host>[_<port>][+top=<site>][+bucket=<name>][+container=<id>]
// Names come out unescaped; the tree escapes them.

export interface OriginParts {
  readonly scheme: string
  /** Empty where the scheme has none. An IPv6 address may come with or without its brackets. */
  readonly host: string
  /** Zero, undefined and the scheme's default all mean none. */
  readonly port?: number | undefined
}

/** What keeps this storage apart from other storage of the same origin. Each member becomes `+<name>=<value>`. */
export interface OriginSuffixes {
  /** The top-level site of partitioned storage. Parts are written as an origin is: `+top=https_example.com`. */
  readonly top?: OriginParts | string | undefined
  readonly bucket?: string | undefined
  readonly container?: string | number | undefined
  /** Any others follow these three, in the order given. */
  readonly [name: string]: OriginParts | string | number | undefined
}

const DEFAULT_PORTS = new Map([
  ['http', 80],
  ['https', 443],
  ['ws', 80],
  ['wss', 443],
  ['ftp', 21],
])
const MAX_PORT = 65_535
const URL_ORIGIN = /^([a-z][a-z0-9+.-]*):\/\/(\[[^\]]*\]|[^/:?#]*)(?::(\d{1,5}))?(?:[/?#]|$)/i

/** The origin of a URL of any scheme, such as `app://bundle/index.html`. Undefined if it has no `scheme://`. */
export function parseOrigin(url: string): OriginParts | undefined {
  const [, scheme, host = '', port = '0'] = URL_ORIGIN.exec(url) ?? []
  return scheme === undefined || Number(port) > MAX_PORT ? undefined : { scheme, host, port: Number(port) }
}

function canonical(parts: OriginParts): OriginParts {
  const scheme = parts.scheme.toLowerCase()
  if (scheme === 'file') return { scheme, host: '' }
  const host = parts.host.toLowerCase()
  return {
    scheme,
    host: host.includes(':') && !host.startsWith('[') ? `[${host}]` : host,
    port: parts.port === DEFAULT_PORTS.get(scheme) ? undefined : parts.port,
  }
}

/** As `location.origin` gives it: `https://example.com:8443`, `file://`. */
export function originUrl(parts: OriginParts): string {
  const { scheme, host, port } = canonical(parts)
  return `${scheme}://${host}${port ? `:${port}` : ''}`
}

/** `origin` is its parts, or a name that stands in for them, such as that of `unknownOrigin`. */
export function originName(origin: OriginParts | string, suffixes: OriginSuffixes = {}): string {
  const { top, bucket, container, ...others } = suffixes
  let name = plainName(origin)
  for (const [suffix, value] of Object.entries({ top, bucket, container, ...others })) {
    if (value !== undefined) name += `+${suffix}=${plainName(value)}`
  }
  return name
}

function plainName(origin: OriginParts | string | number): string {
  if (typeof origin !== 'object') return String(origin)
  const { scheme, host, port } = canonical(origin)
  return [scheme, host, port].filter(Boolean).join('_')
}

/** Stands in for an origin that the evidence no longer tells. `hint` keeps such stores apart: their folder's name, say. */
export function unknownOrigin(hint?: string): string {
  return hint ? `unknown_${hint}` : 'unknown'
}
