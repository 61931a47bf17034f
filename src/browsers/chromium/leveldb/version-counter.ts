// A store's "last version" counts its puts, and each record carries the count at which it was put. Only the reverting
// of a scope ever lowers the counter. So a put was rolled back if the counter later stood below its record version.
import type { Recovery } from './recovery.js'
import { FLAG, type Row } from './rows.js'
import { countLeading } from './sequences.js'

/** What the counter tells of the put with a record version and a sequence number. */
export interface CounterHistory {
  wasRolledBack(recordVersion: number, sequence: number): boolean
  /** Whether the counter is seen to give out the version, so that the put is not a revert's copy of an older one. */
  wasNew(recordVersion: number, sequence: number): boolean
}

export class VersionCounter {
  private readonly sequences: number[] = []
  private readonly counts: number[] = []
  /** For a count that comes from an undo task, the id of its scope; otherwise NaN. */
  private readonly scopeIds: number[] = []

  /** `count` is undefined where the counter's key has no value. */
  add({ flags, sequence, owner }: Row, count: number | undefined): void {
    const isUndo = (flags & FLAG.undo) !== 0
    if (flags & FLAG.broken || (isUndo ? !(flags & FLAG.decides) : count === undefined)) return
    this.sequences.push(sequence)
    this.counts.push(count ?? 0)
    this.scopeIds.push(isUndo ? owner : Number.NaN)
  }

  history(recovery: Recovery): CounterHistory {
    const { sequences, counts, scopeIds } = this
    let afterRecovery = Infinity
    const written: number[] = []
    for (const [index, scopeId] of scopeIds.entries()) {
      if (Number.isNaN(scopeId)) written.push(index)
      else if (recovery.applies(scopeId, sequences[index]!)) afterRecovery = Math.min(afterRecovery, counts[index]!)
    }
    written.sort((a, b) => sequences[a]! - sequences[b]!)
    // Of the counts written, those that no later one is as low as. The first after a put is then the lowest since.
    const lows: number[] = []
    for (const index of written) {
      while (lows.length > 0 && counts[lows.at(-1)!]! >= counts[index]!) lows.pop()
      lows.push(index)
    }
    const countUpTo = (indexes: number[], sequence: number) =>
      countLeading(indexes.length, (rank) => sequences[indexes[rank]!]! <= sequence)
    return {
      wasRolledBack(recordVersion, sequence) {
        if (recordVersion > afterRecovery) return true
        const lowest = lows[countUpTo(lows, sequence)]
        return lowest !== undefined && recordVersion > counts[lowest]!
      },
      wasNew(recordVersion, sequence) {
        const last = written[countUpTo(written, sequence) - 1]
        return last !== undefined && counts[last] === recordVersion && sequences[last] === sequence - 1
      },
    }
  }
}
