// The entries of a table. An entry's location counts from the table's first, through the contents of its data blocks.
import { EvidenceError, FormatError } from '../../base/errors.js'
import type { Task } from '../../base/task.js'
import type { EvidenceFile } from '../../evidence/file.js'
import {
  actualChecksum,
  BlockCursor,
  checkHandle,
  compressionOf,
  type Handle,
  handleEnd,
  KEY_SUFFIX_BYTES,
  openBlock,
  storedChecksum,
  TRAILER_BYTES,
  UNCOMPRESSED,
  unpackBlock,
  valueAt,
} from './block.js'
import {
  changedAt,
  type DataFile,
  DELETION,
  type FileReader,
  type Place,
  RawEntry,
  type Report,
  STEP_BYTES,
  type Visitor,
} from './entry.js'
import { Numbers, Scratch } from './memory.js'
import { carveBlocks } from './table-carve.js'
import { FOOTER_BYTES, Handles, orFault, readFooter, readLayout } from './table-layout.js'

/** Reads the blocks of a file in order, many to a system call. */
class ReadAhead {
  private readonly scratch = new Scratch()
  private bytes: Uint8Array = new Uint8Array(0)
  private offset = 0

  constructor(private readonly file: EvidenceFile) {}

  /** A block with its trailer, valid until the next call. */
  stored(handle: Handle): Uint8Array {
    checkHandle(handle, this.file)
    const end = handleEnd(handle)
    if (end > this.offset + this.bytes.length) {
      const sizeBytes = Math.min(Math.max(end - handle.offset, STEP_BYTES), this.file.sizeBytes - handle.offset)
      this.bytes = this.scratch.reserve(sizeBytes).subarray(0, sizeBytes)
      this.offset = handle.offset
      this.file.readInto(this.bytes, this.offset)
    }
    return this.bytes.subarray(handle.offset - this.offset, end - this.offset)
  }
}

/** Holds each stored block while it is checked and decompressed. */
const SMALL_BLOCK_BYTES = 64 * 1024
let smallBlock: Buffer | undefined

export class TableReader implements FileReader {
  endLocation: number
  scannedBytes = 0
  // Of each data block that passed its checksum.
  private readonly handles = new Handles()
  private readonly locations = new Numbers()
  private readonly checksums = new Numbers()
  private readonly compressions = new Numbers()
  private firstKey = 0

  constructor(
    readonly data: DataFile,
    readonly firstLocation: number,
    /** The size that the MANIFEST gives. */
    private readonly listedBytes?: number,
  ) {
    this.endLocation = firstLocation
  }

  *scan(visit: Visitor, report: Report): Task<void> {
    const { file } = this.data
    const blocks = yield* this.findBlocks(report)
    this.firstKey = file.evidence.reserveBlockKeys(blocks.count)
    const ahead = new ReadAhead(file)
    const scratch = new Scratch()
    const cursor = new BlockCursor()
    const entry = new RawEntry(this.data)
    entry.decides = this.data.live
    let yieldedBytes = 0
    for (let index = 0; index < blocks.count; index++) {
      const handle = blocks.get(index)
      const first = this.endLocation
      const contents = orFault(() => this.admit(handle, ahead.stored(handle), scratch))
      const fault = contents instanceof FormatError ? contents : visitBlock(contents, first, cursor, entry, visit)
      this.scannedBytes = handleEnd(handle)
      if (fault) {
        const what = fault === contents ? 'cannot be read' : `is malformed from byte ${fault.offset} of its contents`
        const cause = `a data block ${what}: ${fault.message}`
        report({ offset: handle.offset, length: this.scannedBytes - handle.offset, kind: fault.kind, cause })
      }
      if (index === 0 || this.scannedBytes - yieldedBytes >= STEP_BYTES) {
        yield this.scannedBytes - yieldedBytes
        yieldedBytes = this.scannedBytes
      }
    }
    yield file.sizeBytes - yieldedBytes
  }

  readValue(location: number): Uint8Array {
    const index = this.locations.floorIndex(location)
    const { blocks } = this.data.file.evidence
    let contents = blocks.get(this.firstKey + index)
    if (!contents) {
      contents = this.readAgain(index)
      blocks.set(this.firstKey + index, contents)
    }
    return valueAt(contents, location - this.locations.get(index))
  }

  place(location: number): Place {
    const index = this.locations.floorIndex(location)
    const { offset } = this.handles.get(index)
    const offsetInBlock = location - this.locations.get(index)
    return this.compressions.get(index) === UNCOMPRESSED
      ? { offset: offset + offsetInBlock }
      : { offset, offsetInBlock }
  }

  private *findBlocks(report: Report): Task<Handles> {
    const { file } = this.data
    const { sizeBytes } = file
    const { listedBytes = sizeBytes } = this
    // LevelDB looks for the footer where the MANIFEST says that the file ends, whatever has been added since.
    const footer = readFooter(file, listedBytes) ?? readFooter(file, sizeBytes)
    if (listedBytes !== sizeBytes) {
      report({
        offset: Math.min(listedBytes, sizeBytes),
        length: Math.abs(listedBytes - sizeBytes),
        kind: listedBytes > sizeBytes ? 'missing' : 'damaged',
        cause: `the table has ${sizeBytes} bytes, and the MANIFEST gives it ${listedBytes}`,
        // Without a footer, the search for blocks finds out whether any are lost.
        harmless: !footer || footer.offset + FOOTER_BYTES === listedBytes,
      })
    }
    const layout = footer && readLayout(file, footer, report)
    return layout?.blocks ?? (yield* carveBlocks(file, layout?.dataEnd, report))
  }

  /** Checks a block, gives its contents their locations, and returns them. */
  private admit(handle: Handle, stored: Uint8Array, scratch: Scratch): Uint8Array {
    const contents = openBlock(stored, scratch)
    this.handles.push(handle)
    this.locations.push(this.endLocation)
    this.checksums.push(storedChecksum(stored))
    this.compressions.push(compressionOf(stored))
    this.endLocation += contents.length
    return contents
  }

  private readAgain(index: number): Uint8Array {
    const { file } = this.data
    const handle = this.handles.get(index)
    const storedBytes = handle.sizeBytes + TRAILER_BYTES
    const isPassing = this.compressions.get(index) !== UNCOMPRESSED && storedBytes <= SMALL_BLOCK_BYTES
    smallBlock ??= Buffer.allocUnsafeSlow(SMALL_BLOCK_BYTES)
    const stored = isPassing ? smallBlock.subarray(0, storedBytes) : Buffer.allocUnsafeSlow(storedBytes)
    file.readInto(stored, handle.offset)
    // Against the checksum that the scan saw, so that another sound block in its place is refused too.
    if (actualChecksum(stored) !== this.checksums.get(index))
      throw new EvidenceError(file.path, changedAt(handle.offset))
    return unpackBlock(stored)
  }
}

/** Visits a block's entries as far as they are well formed, and gives the fault that ends them early, if any does. */
function visitBlock(
  contents: Uint8Array,
  firstLocation: number,
  cursor: BlockCursor,
  entry: RawEntry,
  visit: Visitor,
): FormatError | undefined {
  entry.value = contents
  for (let isFirst = true; ; isFirst = false) {
    try {
      if (isFirst) cursor.open(contents)
      if (!cursor.next()) return undefined
      entry.sequence = cursor.sequence()
    } catch (error) {
      if (error instanceof FormatError) return error
      throw error
    }
    entry.key = cursor.key
    entry.keyEnd = cursor.keyBytes - KEY_SUFFIX_BYTES
    entry.isDeletion = cursor.key[entry.keyEnd] === DELETION
    entry.valueStart = cursor.valueStart
    entry.valueEnd = cursor.valueEnd
    entry.location = firstLocation + cursor.start
    visit(entry)
  }
}
