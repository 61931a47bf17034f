import type { Task } from '../../base/task.js'

const ITEMS_PER_STEP = 2 ** 15
/** Fewer are sorted in one step. */
const MIN_PAUSED_ITEMS = 2 ** 10

type Compare = (a: number, b: number) => number

/** One pass of a merge sort, which joins each two runs of `width` items. */
class Pass {
  private at = 0
  private left = 0
  private middle = 0
  private right = 0
  private end = 0
  private isInOrder = false

  constructor(
    private readonly from: Uint32Array,
    private readonly to: Uint32Array,
    private readonly width: number,
    private readonly compare: Compare,
  ) {}

  /** False once the pass is over. */
  step(): boolean {
    const { from, to, compare } = this
    for (const stop = Math.min(from.length, this.at + ITEMS_PER_STEP); this.at < stop; this.at++) {
      if (this.at === this.end) this.startPair()
      const { left, right } = this
      const takesLeft =
        left < this.middle && (this.isInOrder || right === this.end || compare(from[left]!, from[right]!) <= 0)
      to[this.at] = from[takesLeft ? this.left++ : this.right++]!
    }
    return this.at < from.length
  }

  private startPair(): void {
    const { from, width } = this
    this.left = this.at
    this.right = this.middle = Math.min(this.at + width, from.length)
    this.end = Math.min(this.middle + width, from.length)
    this.isInOrder = this.middle === this.end || this.compare(from[this.middle - 1]!, from[this.middle]!) <= 0
  }
}

/** The numbers below `count` in order, by a stable merge sort that can be paused. Sorted input is compared once. */
export function* sortedPlaces(count: number, compare: Compare): Task<Uint32Array> {
  let from = new Uint32Array(count)
  let to = new Uint32Array(count)
  for (let at = 0; at < count; at++) from[at] = at
  for (let width = 1; width < count; width *= 2) {
    const pass = new Pass(from, to, width, compare)
    while (pass.step()) yield
    if (count >= MIN_PAUSED_ITEMS) yield
    ;[from, to] = [to, from]
  }
  return from
}
