import { MAX_TIME_MS } from '../value.js'

const DAY_MS = 86_400_000
const PAIRS = Array.from({ length: 100 }, (_, number) => String(number).padStart(2, '0'))

/** `toISOString` is slow, and the dates of a store fall on few days. */
const dayTexts = new Map<number, string>()
const MAX_DAY_TEXTS = 4096

function dayText(day: number): string {
  let text = dayTexts.get(day)
  if (text === undefined) {
    if (dayTexts.size === MAX_DAY_TEXTS) dayTexts.clear()
    text = new Date(day * DAY_MS).toISOString().slice(0, -'00:00:00.000Z'.length)
    dayTexts.set(day, text)
  }
  return text
}

/** ISO 8601, or null where JavaScript would call the date invalid. */
export function isoDate(timeMs: number): string | null {
  if (!(Math.abs(timeMs) <= MAX_TIME_MS)) return null
  const wholeMs = Math.trunc(timeMs)
  const day = Math.floor(wholeMs / DAY_MS)
  const ms = (wholeMs - day * DAY_MS) | 0
  const pair = (unitMs: number, radix: number): string => PAIRS[Math.floor(ms / unitMs) % radix]!
  return `${dayText(day)}${pair(3_600_000, 24)}:${pair(60_000, 60)}:${pair(1000, 60)}.${pair(10, 100)}${ms % 10}Z`
}
