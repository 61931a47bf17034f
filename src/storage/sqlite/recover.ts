// Finds a table's rows outside its tree: on pages that never committed or are no longer used, and in free space.

import { crc32c } from '../../base/crc32c.js'
import { FormatError } from '../../base/errors.js'
import type { Task } from '../../base/task.js'
import { inSteps } from '../../base/task.js'
import { BtreePage, isBtreeType, isTableType, PAGE_TYPE, type Span } from './btree.js'
import { Copies } from './copies.js'
import type { SqliteDatabase } from './database.js'
import { freedAmong } from './freelist.js'
import { NO_SLOT, type PageView } from './images.js'
import { type Remnant, RemnantSearch, remnantRow } from './remnants.js'
import type { Row } from './row.js'
import { Shape } from './shape.js'
import { PAGES_PER_STEP, type Tree } from './tree.js'
import { type Fate, NO_TIME, type Versions } from './versions.js'
import type { Stray } from './wal-tail.js'

const VERSIONS_PER_STEP = 2 ** 14
const SEARCHES_PER_STEP = 16
/** Searching a page's free space takes at least this many times as long as passing over the page. */
const SEARCH_WORK = 32

/** A row that is not whole, which waits in case a better copy turns up. */
interface Fragment {
  readonly slot: number
  readonly offset: number
  readonly lostBytes: number
  readonly fate: Fate
  readonly time: number
  readonly remnant: Remnant | undefined
}

export class Recovery {
  private readonly versions: Versions
  private readonly buffer: Buffer
  private readonly shape: Shape
  private readonly fragments: Fragment[] = []
  private readonly offered = new Set<string>()
  private freed: { time: number; pageNumbers: ReadonlySet<number> } | undefined
  private readonly copies: Copies

  /** `doubtful` lists versions that may be copies of others. */
  constructor(
    private readonly database: SqliteDatabase,
    private readonly tree: Tree,
    private readonly doubtful: readonly number[],
  ) {
    this.versions = tree.versions
    this.shape = new Shape(this.versions.table, this.versions.rules.shapes)
    this.copies = new Copies(this.versions)
    this.buffer = Buffer.allocUnsafe(database.pages.images.pageSize)
  }

  *run(): Task<void> {
    const { versions, tree } = this
    const { pager, images } = versions.pages
    const doubtful = new Set(this.doubtful)
    yield* inSteps(versions.count, VERSIONS_PER_STEP, (index) => {
      if (!doubtful.has(index)) this.copies.add(index)
    })
    for (const index of doubtful) {
      if (this.copies.has(versions.row(index))) versions.markCopy(index)
      else this.copies.add(index)
      if (index % PAGES_PER_STEP === 0) yield
    }
    const isStray = new Uint8Array(images.count)
    for (const [index, stray] of pager.strays.entries()) {
      for (const slot of stray.slots) isStray[slot] = 1
      yield* this.readStray(stray, pager.now + 1 + index)
    }
    if (versions.rules.rate) {
      yield* inSteps(images.count, PAGES_PER_STEP, (slot) => {
        const time = isStray[slot] || tree.visited[slot] || !this.isSought(slot) ? undefined : this.timeOfUnused(slot)
        if (time !== undefined) for (const row of this.rowsOn(slot, time)) this.offer(row, 'recovered', time)
      })
      const { pages, table, rules } = versions
      const search = new RemnantSearch(pages, table, (row) => this.rate(row), this.shape, rules.knownIds)
      let work = 0
      for (let slot = 0; slot < images.count; slot++) {
        work += this.isSought(slot) && this.readFreeSpace(slot, search) ? SEARCH_WORK : 1
        if (work < SEARCH_WORK * SEARCHES_PER_STEP) continue
        work = 0
        yield
      }
    }
    yield* this.addFragments()
  }

  private isSought(slot: number): boolean {
    const { pages, rules } = this.versions
    if (rules.scope === 'alike') return !pages.inSomeTree[slot]
    return rules.scope === 'everywhere' || this.tree.isDamaged || this.tree.hasUsed(pages.images.pageNumbers[slot]!)
  }

  /** A transaction's pages also hold the committed rows of its time. Only if those are all known is the rest its own. */
  private fateIn({ kind }: Stray): Fate {
    const { isDamaged, hasHoles } = this.tree
    return (kind === 'open' && !isDamaged) || (kind === 'abandoned' && !hasHoles) ? 'uncommitted' : 'recovered'
  }

  private rate(row: Row): number {
    const { likeness, rules } = this.versions
    if (!this.shape.fits(row.types)) return 0
    try {
      return likeness.isIdentified(row) ? (rules.rate?.(row) ?? 1) : 0
    } catch (error) {
      if (error instanceof FormatError) return 0
      throw error
    }
  }

  private btreePage(slot: number): BtreePage | undefined {
    const { pages } = this.versions
    const pageNumber = pages.images.pageNumbers[slot]!
    if (!(pageNumber === 1 || isBtreeType(pages.images.pageType(slot))) || pages.isPointerMap(pageNumber))
      return undefined
    return BtreePage.of(pages.images.copy(slot, this.buffer), pageNumber, pages.usableSize)
  }

  /**
   * A transaction that never ended wrote its pages at different moments, between which it may have freed an overflow page
   * and used it again. Its rows are not joined to a page that another row claims, or in place of a known row's own.
   */
  private *readStray(stray: Stray, time: number): Task<void> {
    const { pages, table } = this.versions
    const fate = this.fateIn(stray)
    const slots = new Set(stray.slots)
    const contested = stray.committed ? undefined : yield* this.contestedIn(stray, time)
    for (const slot of stray.slots) {
      const ownTime = !stray.committed || this.wasInUse(slot, time, (one) => slots.has(one)) ? time : NO_TIME
      for (const row of this.rowsOn(slot, ownTime)) {
        if (!contested || row.payload.rest === undefined) this.offer(row, fate, ownTime)
        else {
          const alone = pages.rowAt(table, slot, row.offset, this.versions.viewAt(NO_TIME))
          if (row.payload.chain.slots.some((link) => contested.has(link))) this.offer(alone, fate, NO_TIME)
          else if (!this.copies.has(alone)) this.offer(row, fate, time)
        }
      }
      if (slot % PAGES_PER_STEP === 0) yield
    }
  }

  /** Whether a page that a transaction wrote was still in use when it committed. `isOwn` knows that one's slots. */
  private wasInUse(slot: number, time: number, isOwn: (slot: number) => boolean): boolean {
    const { pages } = this.versions
    const view = this.versions.viewAt(time)
    if (this.freed?.time !== time) {
      const written: PageView = (pageNumber) => (isOwn(view(pageNumber)) ? view(pageNumber) : NO_SLOT)
      this.freed = { time, pageNumbers: freedAmong(pages, written) }
    }
    const pageNumber = pages.images.pageNumbers[slot]!
    return view(pageNumber) === slot && !this.freed.pageNumbers.has(pageNumber)
  }

  /** The overflow pages to which more than one row leads. */
  private *contestedIn({ slots }: Stray, time: number): Task<Set<number>> {
    const claims = new Map<number, number>()
    const contested = new Set<number>()
    for (const slot of slots) {
      for (const { payload } of this.rowsOn(slot, time)) {
        const claimant = payload.rest === undefined ? 0 : crc32c(payload.local, 0, payload.local.length)
        for (const link of payload.chain.slots) {
          if ((claims.get(link) ?? claimant) !== claimant) contested.add(link)
          claims.set(link, claimant)
        }
      }
      if (slot % PAGES_PER_STEP === 0) yield
    }
    return contested
  }

  /** For a page of some committed time on which no walk of this table has been: that time, if it may hold our rows. */
  private timeOfUnused(slot: number): number | undefined {
    const { pages } = this.versions
    const { pager, freelist } = pages
    const pageNumber = pages.images.pageNumbers[slot]!
    if (pages.live(pageNumber) !== slot) {
      // Only a frame can be known to have been in use at its time. A page of the main file may long have been free.
      const time = this.tree.hasHoles && pager.timeOf(slot)
      return time && this.wasInUse(slot, time, (one) => pager.timeOf(one) === time) ? time : NO_TIME
    }
    if (freelist.pageNumbers.has(pageNumber) || freelist.breaksAt !== undefined) return NO_TIME
    // It is in use, so it is another table's unless damage has cut it off from this one.
    return this.tree.isDamaged ? pager.now : undefined
  }

  /** The rows that a page's header points to, valid until the next page is read. */
  private rowsOn(slot: number, time: number): Row[] {
    const { pages, table } = this.versions
    const type = pages.images.pageType(slot)
    if (type === PAGE_TYPE.tableInterior || isTableType(type) !== table.hasRowId || slot === pages.pager.partialSlot)
      return []
    const page = this.database.isOtherRoot(pages.images.pageNumbers[slot]!, table) ? undefined : this.btreePage(slot)
    if (!page) return []
    const view = this.versions.viewAt(time)
    const rows: Row[] = []
    for (let index = 0; index < page.cellCount; index++) {
      const cell = page.cell(index)
      const row = cell && pages.rowOf(table, slot, page.bytes, cell, view)
      if (!row || !table.fits(row.types)) {
        // One row of another shape shows that a sound page is another table's. A damaged one is searched byte by byte.
        if (!row && !page.addsUp()) this.tree.suspects.add(slot)
        return []
      }
      rows.push(row)
    }
    return rows
  }

  private freeSpans(slot: number): readonly Span[] {
    const { pages } = this.versions
    const { images, pager, usableSize } = pages
    const listEnd = pages.freelist.trunks.get(slot)
    if (listEnd !== undefined) return [[listEnd, usableSize]]
    if (slot === pager.partialSlot)
      return [[0, Math.min(usableSize, images.fileOf(slot).sizeBytes - images.offsets[slot]!)]]
    if (this.tree.suspects.has(slot) && !this.btreePage(slot)?.addsUp()) return [[0, usableSize]]
    const page = images.residues[slot] ? this.btreePage(slot) : undefined
    if (!page || (this.versions.rules.scope === 'alike' && this.isAnothers(slot, page))) return []
    return page.freeSpans() ?? [[0, usableSize]]
  }

  /** An empty page may have been any table's. */
  private isAnothers(slot: number, page: BtreePage): boolean {
    const { pages, table } = this.versions
    if (page.cellCount === 0) return isTableType(page.type) !== table.hasRowId
    if (page.type === PAGE_TYPE.tableInterior) return !table.hasRowId
    const cell = isTableType(page.type) === table.hasRowId && page.cell(0)
    const row = cell && pages.rowOf(table, slot, page.bytes, cell, this.versions.viewAt(NO_TIME))
    return !row || !this.shape.fits(row.types)
  }

  /** False if it has none to search. */
  private readFreeSpace(slot: number, search: RemnantSearch): boolean {
    const { pages, table, rules, likeness } = this.versions
    const spans = this.freeSpans(slot)
    if (spans.length === 0) return false
    const page = pages.images.copy(slot, this.buffer)
    for (const span of spans) {
      for (const remnant of search.search(slot, page, span)) {
        const row = remnantRow(pages, table, slot, page, remnant)
        if (rules.isTerse && search.mayBeClipped(remnant, likeness.identityEnd(row))) continue
        this.offer(row, 'recovered', NO_TIME, remnant)
      }
    }
    return true
  }

  /** Whether this very cell has been offered with these very overflow pages, which spares reading them again. */
  private isRepeat({ rowId, payload: { local, chain } }: Row): boolean {
    if (chain.slots.length === 0) return false
    const slots = new Uint8Array(Uint32Array.from(chain.slots).buffer)
    const identity = `${rowId} ${crc32c(local, 0, local.length)} ${crc32c(slots, 0, slots.length)}`
    return this.offered.size === this.offered.add(identity).size
  }

  private offer(row: Row, fate: Fate, time: number, remnant?: Remnant): void {
    if (this.versions.rules.wants?.(row) === false) return
    if (this.isRepeat(row) || this.copies.has(row) || this.rate(row) === 0) return
    const { slot, offset, payload } = row
    const lostBytes = payload.sizeBytes - payload.survivingBytes
    if (!row.isSound) this.fragments.push({ slot, offset, lostBytes, fate, time, remnant })
    else this.copies.add(this.versions.add(row, fate, time, remnant))
  }

  /** The most complete first, so that each is kept only if it is the start of none before it. */
  private *addFragments(): Task<void> {
    const { versions } = this
    const { pages, table } = versions
    this.fragments.sort((a, b) => a.lostBytes - b.lostBytes)
    for (const [index, { slot, offset, fate, time, remnant }] of this.fragments.entries()) {
      const row = remnant
        ? remnantRow(pages, table, slot, pages.images.borrow(slot), remnant, true)
        : pages.rowAt(table, slot, offset, versions.viewAt(time))
      if (!this.copies.has(row)) this.copies.add(versions.add(row, fate, time, remnant))
      if (index % PAGES_PER_STEP === 0) yield
    }
  }
}
