// Puts a store's rows in the order of Chromium's tables: by key, and the newest first. Each table is such a run
// already, so merging the runs takes a few passes however many rows there are.
import { Cursor } from '../../../base/cursor.js'
import type { Task } from '../../../base/task.js'
import { compareCodedKeys } from '../../../decode/chromium/key.js'
import { FLAG, type Rows } from './rows.js'

/** How many rows a task works through between yields. */
export const STEP_ROWS = 8192

/** Compares the rows of a store to which no more are added. */
export class RowOrder {
  private readonly first: Cursor
  private readonly second: Cursor

  constructor(private readonly rows: Rows) {
    this.first = new Cursor(rows.keys)
    this.second = new Cursor(rows.keys)
  }

  compareKeys(a: number, b: number): number {
    const { first, second } = this
    first.offset = this.rows.keyStart(a)
    second.offset = this.rows.keyStart(b)
    return first.offset === second.offset ? 0 : compareCodedKeys(first, second)
  }

  /** Every row that has a key. */
  *sort(): Task<Uint32Array> {
    const { rows } = this
    let from = new Uint32Array(rows.count)
    let count = 0
    let runEnds: number[] = []
    for (let row = 0; row < rows.count; row++) {
      if (row % STEP_ROWS === STEP_ROWS - 1) yield
      if (rows.flags(row) & FLAG.keyless) continue
      if (count > 0 && this.compare(from[count - 1]!, row) > 0) runEnds.push(count)
      from[count++] = row
    }
    runEnds.push(count)
    let to = new Uint32Array(runEnds.length > 1 ? count : 0)
    while (runEnds.length > 1) {
      const merged: number[] = []
      for (let run = 0, start = 0; run < runEnds.length; run += 2) {
        const middle = runEnds[run]!
        const end = runEnds[run + 1] ?? middle
        yield* this.merge(from, to, start, middle, end)
        merged.push(end)
        start = end
      }
      ;[from, to, runEnds] = [to, from, merged]
    }
    return from.subarray(0, count)
  }

  private compare(a: number, b: number): number {
    return this.compareKeys(a, b) || this.rows.sequence(b) - this.rows.sequence(a)
  }

  private *merge(from: Uint32Array, to: Uint32Array, start: number, middle: number, end: number): Task<void> {
    for (let left = start, at = start; at < end; ) {
      const pause = Math.min(end, (Math.floor(at / STEP_ROWS) + 1) * STEP_ROWS)
      left = this.mergeStep(from, to, left, middle, end, at, pause, middle + at - left)
      at = pause
      if (at % STEP_ROWS === 0) yield
    }
  }

  /** Fills `to[at, pause)`, and returns how far the left run has come. V8 optimises this better than a generator. */
  private mergeStep(
    from: Uint32Array,
    to: Uint32Array,
    left: number,
    middle: number,
    end: number,
    at: number,
    pause: number,
    right: number,
  ): number {
    for (; at < pause; at++) {
      const takesLeft = right === end || (left < middle && this.compare(from[left]!, from[right]!) <= 0)
      to[at] = from[takesLeft ? left++ : right++]!
    }
    return left
  }
}
