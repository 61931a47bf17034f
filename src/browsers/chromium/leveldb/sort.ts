// Puts a store's rows in the order of Chromium's tables: by key, and the newest first. Each table is such a run
// already, so merging the runs takes a few passes however many rows there are.

import { Cursor } from '../../../base/cursor.js'
import { inSteps, STEP_ITEMS, type Task } from '../../../base/task.js'
import { compareCodedKeys } from '../../../decode/chromium/key.js'
import { FLAG, type Rows } from './rows.js'

/** More than LevelDB's levels and the tables of its first level together. */
const MAX_LEVELS = 24
/** A log in no order at all gives more runs than can be chained in one step. */
const MAX_CHAINED_RUNS = 16_384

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
    yield* inSteps(rows.count, STEP_ITEMS, (row) => {
      if (rows.flags(row) & FLAG.keyless) return
      if (count > 0 && this.compare(from[count - 1]!, row) > 0) runEnds.push(count)
      from[count++] = row
    })
    runEnds.push(count)
    let to = new Uint32Array(runEnds.length > 1 ? count : 0)
    if (runEnds.length > 2 && runEnds.length <= MAX_CHAINED_RUNS) {
      runEnds = this.chain(from, to, runEnds)
      ;[from, to] = [to, from]
    }
    while (runEnds.length > 1) {
      runEnds = yield* this.mergePairs(from, to, runEnds)
      ;[from, to] = [to, from]
    }
    return from.subarray(0, count)
  }

  private compare(a: number, b: number): number {
    return this.compareKeys(a, b) || this.rows.sequence(b) - this.rows.sequence(a)
  }

  /** The tables of one level do not overlap, so laid end to end they are one run. Returns where the new runs end. */
  private chain(from: Uint32Array, to: Uint32Array, runEnds: readonly number[]): number[] {
    const runs = runEnds.map((end, run) => from.subarray(runEnds[run - 1] ?? 0, end))
    const chains: Uint32Array[][] = []
    for (const run of runs.sort((a, b) => this.compare(a[0]!, b[0]!))) {
      const chain = chains.slice(0, MAX_LEVELS).find((earlier) => this.compare(earlier.at(-1)!.at(-1)!, run[0]!) <= 0)
      if (!chain?.push(run)) chains.push([run])
    }
    let end = 0
    return chains.map((chain) => {
      for (const run of chain) {
        to.set(run, end)
        end += run.length
      }
      return end
    })
  }

  /** Merges the first run with the second, the third with the fourth, and so on. Returns where the new runs end. */
  private *mergePairs(from: Uint32Array, to: Uint32Array, runEnds: readonly number[]): Task<number[]> {
    const merged: number[] = []
    let [left, middle, right, end] = [0, 0, 0, 0]
    yield* inSteps(to.length, STEP_ITEMS, (at) => {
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
