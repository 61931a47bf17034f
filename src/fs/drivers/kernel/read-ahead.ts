// Renders the next record for a reader that goes through a directory in order, while it is busy with the last one.
import type { Listing } from '../../node.js'

/** How far ahead of the reader to go: past a folder of blobs to the next record. */
const LEAD_ENTRIES = 2

export class ReadAhead {
  private listing: Listing | undefined
  private position = 0
  /** The positions from `next` up to `end` are still to be rendered. */
  private next = 0
  private end = 0

  /** A reader has come to this entry. */
  visit(listing: Listing, position: number): void {
    const stride = listing === this.listing ? position - this.position : -1
    if (stride === 0) return
    const inOrder = stride > 0 && stride <= LEAD_ENTRIES
    this.listing = listing
    this.position = position
    this.next = inOrder ? Math.max(this.next, position + 1) : position + 1
    this.end = inOrder ? Math.min(position + 1 + LEAD_ENTRIES, listing.count) : 0
  }

  /** Renders one record. Returns false if there was nothing to do. */
  step(): boolean {
    if (!this.listing || this.next >= this.end) return false
    try {
      const node = this.listing.child(this.next++)
      if (node.kind === 'file' && !node.streamed) node.read(0, 0)
    } catch {
      // The reader will meet the same error if it gets this far, and that is the time to report it.
    }
    return true
  }
}
