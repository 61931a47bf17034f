/** Chosen anew in each process, so that evidence cannot be made of names that all share a slot. */
const SEED = (Math.random() * 2 ** 32) | 0

function hashOf(name: string): number {
  let hash = SEED
  for (let i = 0; i < name.length; i++) {
    hash = Math.imul(hash ^ name.charCodeAt(i), 0x9e3779b1)
    hash ^= hash >>> 15
  }
  return hash
}

/** Finds a position by its name, in 8 to 16 bytes an entry: it keeps no names, and asks `nameAt` for them again. */
export class NameTable {
  /** A position plus one, or zero for a free slot. */
  private readonly slots: Int32Array
  private readonly hashes: Int32Array

  constructor(
    capacity: number,
    private readonly nameAt: (position: number) => string,
  ) {
    this.slots = new Int32Array(2 ** Math.ceil(Math.log2(capacity * 1.5 + 1)))
    this.hashes = new Int32Array(capacity)
  }

  /** The slot that holds the name, or the free one where it would go. */
  private slotOf(name: string, hash: number): number {
    const mask = this.slots.length - 1
    for (let slot = hash & mask; ; slot = (slot + 1) & mask) {
      const position = this.slots[slot]! - 1
      if (position < 0 || (this.hashes[position] === hash && this.nameAt(position) === name)) return slot
    }
  }

  /** The name's position, or -1. */
  find(name: string): number {
    return this.slots[this.slotOf(name, hashOf(name))]! - 1
  }

  /** Returns false, and changes nothing, if the name is taken. */
  add(name: string, position: number): boolean {
    const hash = hashOf(name)
    const slot = this.slotOf(name, hash)
    if (this.slots[slot] !== 0) return false
    this.slots[slot] = position + 1
    this.hashes[position] = hash
    return true
  }
}
