// Puts a store's rows in the order of Chromium's tables: by key, and the newest first. Each table is such a run
// already, so merging the runs takes a few passes however many rows there are.
import { Cursor } from '../../../base/cursor.js'
import { inSteps, type Task } from '../../../base/task.js'
import { compareCodedKeys } from '../../../decode/chromium/key.js'
import { FLAG, type Rows } from './rows.js'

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
    yield* inSteps(rows.count, (row) => {
      if (rows.flags(row) & FLAG.keyless) return
      if (count > 0 && this.compare(from[count - 1]!, row) > 0) runEnds.push(count)
      from[count++] = row
    })
    runEnds.push(count)
    let to = new Uint32Array(runEnds.length > 1 ? count : 0)
    while (runEnds.length > 1) {
      runEnds = yield* this.mergePairs(from, to, runEnds)
      ;[from, to] = [to, from]
    }
    return from.subarray(0, count)
  }

  private compare(a: number, b: number): number {
    return this.compareKeys(a, b) || this.rows.sequence(b) - this.rows.sequence(a)
  }

  /** Merges the first run with the second, the third with the fourth, and so on. Returns where the new runs end. */
  private *mergePairs(from: Uint32Array, to: Uint32Array, runEnds: readonly number[]): Task<number[]> {
    const merged: number[] = []
    let [left, middle, right, end] = [0, 0, 0, 0]
    yield* inSteps(to.length, (at) => {
      if (at === end) {
        left = at
        right = middle = runEnds[2 * merged.length]!
        end = runEnds[2 * merged.length + 1] ?? middle
        merged.push(end)
      }
      const takesLeft = right === end || (left < middle && this.compare(from[left]!, from[right]!) <= 0)
      to[at] = from[takesLeft ? left++ : right++]!
    })
    return merged
  }
}
