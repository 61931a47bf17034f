const MIN_CAPACITY = 64
const GOLDEN_RATIO = 0x9e3779b1

/** The same numbers, in an array twice as long. */
export function doubled<Numbers extends Uint8Array | Uint16Array | Int32Array | Uint32Array | Float64Array>(
  numbers: Numbers,
): Numbers {
  const larger = new (numbers.constructor as new (length: number) => Numbers)(numbers.length * 2)
  larger.set(numbers)
  return larger
}

/** Whole numbers by a 32-bit hash, in 16 bytes an entry. */
export class HashIndex {
  private count = 0
  /** These two count entries from 1, so that 0 ends a list. */
  private firsts = new Uint32Array(MIN_CAPACITY)
  private nexts = new Uint32Array(MIN_CAPACITY)
  private hashes = new Int32Array(MIN_CAPACITY)
  private values = new Uint32Array(MIN_CAPACITY)

  add(hash: number, value: number): void {
    if (this.count === this.values.length) {
      this.nexts = doubled(this.nexts)
      this.hashes = doubled(this.hashes)
      this.values = doubled(this.values)
      this.firsts = new Uint32Array(this.values.length)
      for (let entry = 0; entry < this.count; entry++) this.link(entry)
    }
    this.hashes[this.count] = hash
    this.values[this.count] = value
    this.link(this.count++)
  }

  /** The last added come first. */
  get(hash: number, limit = Infinity): number[] {
    const values: number[] = []
    for (
      let entry = this.firsts[this.bucket(hash)]!;
      entry !== 0 && values.length < limit;
      entry = this.nexts[entry - 1]!
    ) {
      if (this.hashes[entry - 1] === hash) values.push(this.values[entry - 1]!)
    }
    return values
  }

  private bucket(hash: number): number {
    return Math.imul(hash, GOLDEN_RATIO) >>> (Math.clz32(this.firsts.length) + 1)
  }

  private link(entry: number): void {
    const bucket = this.bucket(this.hashes[entry]!)
    this.nexts[entry] = this.firsts[bucket]!
    this.firsts[bucket] = entry + 1
  }
}
