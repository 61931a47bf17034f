const PIECE_BYTES = 2 ** 20

/** All of something that is read by range, a piece at a time. An empty thing is still read once. */
export function* piecesOf(
  source: { read(offset: number, sizeBytes: number): Uint8Array },
  sizeBytes: number,
): Generator<Uint8Array> {
  let offset = 0
  do {
    yield source.read(offset, PIECE_BYTES)
    offset += PIECE_BYTES
  } while (offset < sizeBytes)
}
