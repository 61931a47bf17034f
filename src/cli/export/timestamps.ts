// Guesses which numbers and strings are points in time.

/** A guess must fall from 2000 to 2039. The bounds are fixed so that the same evidence always gives the same lines. */
const EARLIEST_MS = Date.UTC(2000, 0)
const LATEST_MS = Date.UTC(2040, 0)
const WINDOWS_EPOCH_MS = Date.UTC(1601, 0)

/** No number falls within the bounds in two of these. */
const SCALES = [
  { basis: 'Unix seconds', toMs: (count: number) => count * 1e3 },
  { basis: 'Unix milliseconds', toMs: (count: number) => count },
  { basis: 'Unix microseconds', toMs: (count: number) => count / 1e3 },
  { basis: 'Unix nanoseconds', toMs: (count: number) => count / 1e6 },
  { basis: 'microseconds since 1601', toMs: (count: number) => count / 1e3 + WINDOWS_EPOCH_MS },
  { basis: 'Windows FILETIME', toMs: (count: number) => count / 1e4 + WINDOWS_EPOCH_MS },
]

const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec']
const TIME = '(?<time>\\d\\d:\\d\\d(?::\\d\\d(?:\\.\\d+)?)?)'
const ZONE = '(?<zone>Z|GMT|UTC|(?:GMT|UTC)?[+-]\\d\\d(?::?\\d\\d)?)'
const MONTH = `(?<month>${MONTHS.join('|')})`
const SPELLINGS = [
  {
    basis: 'ISO 8601 text',
    pattern: new RegExp(`^(?<year>\\d{4})-(?<month>\\d\\d)-(?<day>\\d\\d)(?:[T ]${TIME} ?${ZONE}?)?$`),
  },
  {
    basis: 'mail or HTTP date text',
    pattern: new RegExp(`^(?:\\w{3}, )?(?<day>\\d\\d?) ${MONTH} (?<year>\\d{4}) ${TIME} ${ZONE}(?: \\(.*\\))?$`),
  },
  {
    basis: 'JavaScript date text',
    pattern: new RegExp(`^\\w{3} ${MONTH} (?<day>\\d\\d) (?<year>\\d{4}) ${TIME} ${ZONE}(?: \\(.*\\))?$`),
  },
]
const MAX_SPELLING_LENGTH = 100

export interface Guess {
  readonly timeMs: number
  /** How the value was read. */
  readonly basis: string
}

function fromNumber(count: number): Guess | undefined {
  for (const { basis, toMs } of SCALES) {
    const timeMs = Math.floor(toMs(count))
    if (timeMs >= EARLIEST_MS && timeMs < LATEST_MS) return { timeMs, basis }
  }
  return undefined
}

function fromParts(parts: Record<string, string | undefined>, basis: string): Guess | undefined {
  const { year, month = '', day = '', time = '00:00', zone } = parts
  const date = `${year}-${String(MONTHS.indexOf(month) + 1 || month).padStart(2, '0')}-${day.padStart(2, '0')}`
  const [, hours = '+00', minutes = '00'] = /([+-]\d\d):?(\d\d)?/.exec(zone ?? '') ?? []
  const timeMs = Date.parse(`${date}T${time}${hours}:${minutes}`)
  // Date.parse takes 30 February for a day in March.
  if (Number.isNaN(timeMs) || new Date(date).getUTCDate() !== Number(day)) return undefined
  return { timeMs, basis: zone ? basis : `${basis} with no zone, taken as UTC` }
}

export function guessTime(value: number | string): Guess | undefined {
  if (typeof value === 'number') return fromNumber(value)
  if (value.length > MAX_SPELLING_LENGTH) return undefined
  if (/^[1-9]\d{8,18}(?:\.\d+)?$/.test(value)) return fromNumber(Number(value))
  for (const { basis, pattern } of SPELLINGS) {
    const parts = pattern.exec(value)?.groups
    if (parts) return fromParts(parts, basis)
  }
  return undefined
}
