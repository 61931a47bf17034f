// Small tools for bytes and numbers that the readers share.

/** Memory that is used again and again, and grows to the largest size asked of it. */
export class Scratch {
  private bytes = Buffer.allocUnsafeSlow(0)

  /** At least `sizeBytes`, of which the first `keepBytes` are as they were. */
  reserve(sizeBytes: number, keepBytes = 0): Buffer {
    if (sizeBytes > this.bytes.length) {
      const larger = Buffer.allocUnsafeSlow(Math.max(sizeBytes, Math.ceil(this.bytes.length * 1.5)))
      this.bytes.copy(larger, 0, 0, keepBytes)
      this.bytes = larger
    }
    return this.bytes
  }
}

/** A growing list of numbers, outside the JavaScript heap. */
export class Numbers {
  length = 0
  private items = new Float64Array(16)

  push(item: number): void {
    if (this.length === this.items.length) {
      const larger = new Float64Array(this.length * 2)
      larger.set(this.items)
      this.items = larger
    }
    this.items[this.length++] = item
  }

  get(index: number): number {
    return this.items[index]!
  }

  /** In a rising list, the index of the last number that is at most `item`. */
  floorIndex(item: number): number {
    let low = 0
    for (let high = this.length; high - low > 1; ) {
      const middle = (low + high) >>> 1
      if (this.items[middle]! <= item) low = middle
      else high = middle
    }
    return low
  }
}

/** The caller has checked that the four bytes are there. */
export function uint32At(bytes: Uint8Array, at: number): number {
  return (bytes[at]! | (bytes[at + 1]! << 8) | (bytes[at + 2]! << 16) | (bytes[at + 3]! << 24)) >>> 0
}

export function isZero(bytes: Uint8Array, start: number, end: number): boolean {
  for (let at = start; at < end; at++) if (bytes[at] !== 0) return false
  return true
}
