// The pages that no tree uses: https://sqlite.org/fileformat2.html#the_freelist
//
//   trunk page   the next trunk (4); a count (4); that many leaf pages (4 each). The rest is what the page held before.
import { POINTER_BYTES } from './btree.js'
import { NO_SLOT } from './images.js'
import type { Pages } from './pages.js'

const TRUNK_HEADER_BYTES = 8

export interface Freelist {
  readonly pageNumbers: ReadonlySet<number>
  /** By each trunk's slot, where its list ends. */
  readonly trunks: ReadonlyMap<number, number>
  readonly isWhole: boolean
}

export function readFreelist(pages: Pages): Freelist {
  const pageNumbers = new Set<number>()
  const trunks = new Map<number, number>()
  let before = pages.live(1)
  for (let trunk = pages.header.firstTrunkPage; trunk !== 0; ) {
    const slot = pages.live(trunk)
    const page = slot === NO_SLOT || trunks.has(slot) ? undefined : pages.images.borrow(slot)
    const end = page ? TRUNK_HEADER_BYTES + page.readUInt32BE(POINTER_BYTES) * POINTER_BYTES : Infinity
    if (!page || end > pages.usableSize) {
      pages.report({ slot: before, cause: `the freelist breaks off at page ${trunk}`, kind: 'damaged' }, false)
      return { pageNumbers, trunks, isWhole: false }
    }
    pageNumbers.add(trunk)
    trunks.set(slot, end)
    for (let at = TRUNK_HEADER_BYTES; at < end; at += POINTER_BYTES) {
      if (pages.live(page.readUInt32BE(at)) !== NO_SLOT) pageNumbers.add(page.readUInt32BE(at))
    }
    before = slot
    trunk = page.readUInt32BE()
  }
  return { pageNumbers, trunks, isWhole: true }
}
