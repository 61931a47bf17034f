// Finite State Entropy tables: RFC 8878, section 4.1.1. A table is described by its accuracy (4 bits, plus 5) and then
// each symbol's share of its states, in as few bits as the shares still to be given out need.
import type { Cursor } from '../cursor.js'
import { FormatError } from '../errors.js'
import { highBit } from './bits.js'

const MIN_ACCURACY_LOG = 5
/** The share of a symbol rarer than one state in all. It still takes one. */
const BELOW_ONE = -1

export class FseTable {
  /** For each state: the next state's baseline (from bit 16), the bits to add to it (from bit 8), and the symbol. */
  readonly states: Int32Array
  accuracyLog = 0
  private readonly shares: Int16Array

  constructor(
    private readonly maxAccuracyLog: number,
    symbolCount: number,
  ) {
    this.states = new Int32Array(1 << maxAccuracyLog)
    this.shares = new Int16Array(symbolCount)
  }

  /** One of the format's predefined tables. */
  static of(accuracyLog: number, shares: readonly number[]): FseTable {
    const table = new FseTable(accuracyLog, shares.length)
    table.shares.set(shares)
    table.build(accuracyLog, shares.length)
    return table
  }

  /** Reads a table that gives one symbol and takes no bits. */
  readSingle(cursor: Cursor): void {
    const symbol = cursor.readUint8()
    if (symbol >= this.shares.length) throw new FormatError(cursor.offset - 1, `zstd has no sequence code ${symbol}`)
    this.accuracyLog = 0
    this.states[0] = symbol
  }

  read(cursor: Cursor): void {
    const { bytes, offset: start, end } = cursor
    const { shares } = this
    const accuracyLog = peekForward(bytes, start, end, 0, 4) + MIN_ACCURACY_LOG
    if (accuracyLog > this.maxAccuracyLog) {
      throw new FormatError(start, `zstd table has accuracy ${accuracyLog}, over ${this.maxAccuracyLog}`)
    }
    shares.fill(0)
    let position = 4
    let symbolCount = 0
    for (let statesLeft = 1 << accuracyLog; statesLeft > 0; ) {
      if (symbolCount >= shares.length) throw new FormatError(start, `zstd table has over ${shares.length} symbols`)
      // The values run from 0 to statesLeft + 1. The lowest ones are written one bit shorter.
      const width = highBit(statesLeft + 1) + 1
      const shortCount = (1 << width) - 2 - statesLeft
      const topBit = 1 << (width - 1)
      let value = peekForward(bytes, start, end, position, width)
      if ((value & (topBit - 1)) < shortCount) {
        value &= topBit - 1
        position += width - 1
      } else {
        if (value >= topBit) value -= shortCount
        position += width
      }
      const share = value - 1
      shares[symbolCount++] = share
      statesLeft -= Math.abs(share)
      // A share of zero is followed by counts of more zeros, for as long as the count is 3.
      for (let more = share === 0; more; position += 2) {
        const zeros = peekForward(bytes, start, end, position, 2)
        symbolCount += zeros
        more = zeros === 3
      }
    }
    cursor.skip((position + 7) >> 3)
    this.build(accuracyLog, symbolCount)
  }

  private build(accuracyLog: number, symbolCount: number): void {
    const { states, shares } = this
    const size = 1 << accuracyLog
    let firstRare = size
    for (let symbol = 0; symbol < symbolCount; symbol++) if (shares[symbol] === BELOW_ONE) states[--firstRare] = symbol
    const step = (size >> 1) + (size >> 3) + 3
    for (let symbol = 0, state = 0; symbol < symbolCount; symbol++) {
      for (let left = shares[symbol]!; left > 0; left--) {
        states[state] = symbol
        do state = (state + step) & (size - 1)
        while (state >= firstRare)
      }
      if (shares[symbol] === BELOW_ONE) shares[symbol] = 1
    }
    // From here on a share counts up through its symbol's states.
    for (let state = 0; state < size; state++) {
      const symbol = states[state]!
      const rank = shares[symbol]!++
      const width = accuracyLog - highBit(rank)
      states[state] = (((rank << width) - size) << 16) | (width << 8) | symbol
    }
    this.accuracyLog = accuracyLog
  }
}

/** Up to 17 bits, with `position` counted from the lowest of `bytes[start]`. Zeros past `end`. */
function peekForward(bytes: Uint8Array, start: number, end: number, position: number, count: number): number {
  const at = start + (position >> 3)
  let word = at < end ? bytes[at]! : 0
  if (at + 1 < end) word |= bytes[at + 1]! << 8
  if (at + 2 < end) word |= bytes[at + 2]! << 16
  return (word >> (position & 7)) & ((1 << count) - 1)
}
