const MS_FROM_1601_TO_1970 = 11_644_473_600_000

/** Chromium counts microseconds from 1601, which pass 2^53. Zero is its "no time". */
export function unixTimeMs(microseconds: bigint): number | undefined {
  return microseconds === 0n ? undefined : Number(microseconds / 1000n) - MS_FROM_1601_TO_1970
}
