// Halves the round trips of a reader that goes through a directory in order, without rendering for one that only lists.
//
// 1. READDIRPLUS announces each file with an entry that has already expired. That takes no size, so no rendering, yet it
//    makes the kernel create the inode. Nobody can use the inode without sending LOOKUP first.
// 2. When a LOOKUP follows one of a neighbour, the next few records are rendered while the reader is busy, and put
//    straight into the page cache with NOTIFY_STORE.
// 3. Their own LOOKUP gives the true size, and the reader finds the bytes with no READ.
//
// NOTIFY_STORE waits for the lock of a page, which a reader holds while it waits for our answer to READ. So only a file
// whose LOOKUP was never answered is stored: nobody can have that one open. And a file is announced at most once, before
// any LOOKUP, so that the size of 0 in the announcement can never replace the true one.
import { grown } from '../../../base/arrays.js'
import type { Listing } from '../../node.js'
import type { Directory } from './inodes.js'
import type { Reply } from './wire.js'

// What the kernel has been told of an inode. It only ever moves down this list.
const UNSEEN = 0
const ANNOUNCED = 1
const PRELOADED = 2
const LOOKED_UP = 3

/** How far to stay ahead of a reader. */
const LEAD_ENTRIES = 4
/** A reader's neighbouring lookups may have a folder of blobs between them. */
const STRIDES = [1, 2, -1, -2]
/**
 * How far beyond the last lookup to announce. An inode costs the kernel about a kilobyte, which `ls` of a million
 * records should not pay; but GNU grep, find and du list 100,000 entries before they look at the first.
 */
const ANNOUNCED_ENTRIES = 2 ** 17
const MAX_STORED_BYTES = 128 * 1024

export class Preloader {
  /** By inode number. */
  private states = new Uint8Array(0)
  private readonly lastLookUps = new Map<Directory, number>()
  private reader: { directory: Directory; listing: Listing; position: number; direction: number } | undefined

  constructor(private readonly reply: Reply) {}

  /** Whether READDIRPLUS should announce this entry. */
  announce(directory: Directory, position: number): boolean {
    const inode = directory.firstInode + position
    const isNear = position < ANNOUNCED_ENTRIES || position - (this.lastLookUps.get(directory) ?? 0) < ANNOUNCED_ENTRIES
    if (!isNear || this.state(inode) !== UNSEEN) return false
    this.setState(inode, ANNOUNCED)
    return true
  }

  /** Must be told of each LOOKUP that finds an entry, before it is answered. */
  lookedUp(directory: Directory, listing: Listing, position: number): void {
    const inode = directory.firstInode + position
    this.setState(inode, LOOKED_UP)
    if (listing.count > ANNOUNCED_ENTRIES) this.lastLookUps.set(directory, position)
    const stride = STRIDES.find((stride) => this.state(inode - stride) === LOOKED_UP)
    if (stride) this.reader = { directory, listing, position, direction: Math.sign(stride) }
  }

  /** Gets ahead of the latest reader. Call it once the reader has its answer. */
  run(): void {
    if (!this.reader) return
    const { directory, listing, position, direction } = this.reader
    this.reader = undefined
    for (let lead = 1; lead <= LEAD_ENTRIES; lead++) {
      const next = position + lead * direction
      if (next < 0 || next >= listing.count || !this.preload(listing, next, directory.firstInode + next)) return
    }
  }

  /** Returns false at a record that is large or unreadable, where going on might keep the reader waiting. */
  private preload(listing: Listing, position: number, inode: number): boolean {
    const state = this.state(inode)
    if (state >= PRELOADED) return true
    this.setState(inode, PRELOADED)
    try {
      const node = listing.child(position)
      if (node.kind !== 'file' || node.streamed) return true
      const sizeBytes = node.size()
      if (sizeBytes > MAX_STORED_BYTES) return false
      if (state === ANNOUNCED && sizeBytes > 0) this.reply.store(inode, node.read(0, sizeBytes))
      return true
    } catch {
      // The reader will meet the same error if it gets this far, and that is the time to report it.
      return false
    }
  }

  private state(inode: number): number {
    return this.states[inode] ?? UNSEEN
  }

  private setState(inode: number, state: number): void {
    if (inode >= this.states.length) this.states = grown(this.states, 2 * inode)
    this.states[inode] = state
  }
}
