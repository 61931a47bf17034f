// Every stored copy of a page, in the main file, the WAL or the journal. Each gets a number: its slot.
import { EvidenceError } from '../../base/errors.js'
import type { Task } from '../../base/task.js'
import type { EvidenceFile } from '../../evidence/file.js'

export const NO_SLOT = -1

/** Gives the slot of a page as it was at one time, or NO_SLOT if that copy is not known. */
export type PageView = (pageNumber: number) => number

const CHUNK_BYTES = 2 ** 20
const MIX = [0x9e3779b1, 0x85ebca6b] as const

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
}

/** A hash against accidents, not attacks. `sizeBytes` is a multiple of 8. */
function fingerprint(view: DataView, start: number, sizeBytes: number): number {
  let even = 0
  let odd = 1
  for (let at = start, end = start + sizeBytes; at < end; at += 8) {
    even = Math.imul(((even << 13) | (even >>> 19)) ^ view.getInt32(at, true), MIX[0])
    odd = Math.imul(((odd << 13) | (odd >>> 19)) ^ view.getInt32(at + 4, true), MIX[1])
  }
  return even ^ odd
}

/** Reads a file from `start` in units of `unitBytes`, showing each whole one to `visit`, which gets its place in `view`. */
export function* scanUnits(
  file: EvidenceFile,
  start: number,
  unitBytes: number,
  visit: (view: DataView, at: number, fileOffset: number) => void,
): Task<void> {
  const units = Math.min(Math.floor(CHUNK_BYTES / unitBytes), Math.floor((file.sizeBytes - start) / unitBytes))
  if (units <= 0) return
  const chunk = Buffer.allocUnsafeSlow(units * unitBytes)
  const view = viewOf(chunk)
  for (let offset = start; offset < file.sizeBytes; offset += chunk.length) {
    const filled = file.readInto(chunk, offset)
    for (let at = 0; at + unitBytes <= filled; at += unitBytes) visit(view, at, offset + at)
    yield filled
  }
}

/**
 * Remembers where each copy lies and a fingerprint of it, so that a page which a running browser has since rewritten
 * is refused, while the others can still be read. No page is cached here: reading one costs less than keeping it.
 */
export class PageImages {
  count = 0
  readonly pageNumbers: Uint32Array
  /** The first four bytes of each copy: a b-tree page's type in the top byte, or an overflow page's successor. */
  readonly heads: Uint32Array
  readonly offsets: Float64Array
  private readonly prints: Int32Array
  private readonly fileIndexes: Uint8Array
  private readonly files: EvidenceFile[] = []
  private readonly lent: Buffer
  private readonly lentView: DataView
  private lentSlot = NO_SLOT

  constructor(
    readonly pageSize: number,
    capacity: number,
  ) {
    this.pageNumbers = new Uint32Array(capacity)
    this.heads = new Uint32Array(capacity)
    this.offsets = new Float64Array(capacity)
    this.prints = new Int32Array(capacity)
    this.fileIndexes = new Uint8Array(capacity)
    this.lent = Buffer.allocUnsafeSlow(pageSize)
    this.lentView = viewOf(this.lent)
  }

  /** Adds the copy that lies at `fileOffset`, whose bytes are at `at` in `view`. All of one file's are added together. */
  add(file: EvidenceFile, fileOffset: number, pageNumber: number, view: DataView, at: number): number {
    if (this.files.at(-1) !== file) this.files.push(file)
    const slot = this.count++
    this.fileIndexes[slot] = this.files.length - 1
    this.offsets[slot] = fileOffset
    this.pageNumbers[slot] = pageNumber
    this.heads[slot] = view.getUint32(at)
    this.prints[slot] = fingerprint(view, at, this.pageSize)
    return slot
  }

  fileOf(slot: number): EvidenceFile {
    return this.files[this.fileIndexes[slot]!]!
  }

  pageType(slot: number): number {
    return this.heads[slot]! >>> 24
  }

  areAlike(slot: number, other: number): boolean {
    return this.prints[slot] === this.prints[other] && this.heads[slot] === this.heads[other]
  }

  /** The page's bytes, valid until the next call, padded with zeros where the file ends. Throws EvidenceError. */
  borrow(slot: number): Buffer {
    if (slot === this.lentSlot) return this.lent
    this.lentSlot = NO_SLOT
    const file = this.fileOf(slot)
    const filled = file.readInto(this.lent, this.offsets[slot]!)
    if (filled < this.pageSize) this.lent.fill(0, filled)
    if (fingerprint(this.lentView, 0, this.pageSize) !== this.prints[slot]) {
      throw new EvidenceError(file.path, `was changed at offset ${this.offsets[slot]} while being read`)
    }
    this.lentSlot = slot
    return this.lent
  }

  /** As `borrow`, but into memory that the caller keeps. */
  copy(slot: number, target: Buffer = Buffer.allocUnsafe(this.pageSize)): Buffer {
    target.set(this.borrow(slot))
    return target
  }
}
