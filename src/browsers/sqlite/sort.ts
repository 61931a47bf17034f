import type { Task } from '../../base/task.js'

const ITEMS_PER_STEP = 2 ** 15

/** A stable merge sort that can be paused. The result may be `items` itself. Sorted input takes linear time. */
export function* sorted(items: Uint32Array, compare: (a: number, b: number) => number): Task<Uint32Array> {
  let from = items
  let to: Uint32Array = new Uint32Array(items.length)
  let work = 0
  for (let width = 1; width < items.length; width *= 2) {
    for (let start = 0; start < items.length; start += 2 * width) {
      const middle = Math.min(start + width, items.length)
      const end = Math.min(middle + width, items.length)
      const isInOrder = middle === end || compare(from[middle - 1]!, from[middle]!) <= 0
      for (let at = start, left = start, right = middle; at < end; at++) {
        const takesLeft = left < middle && (isInOrder || right === end || compare(from[left]!, from[right]!) <= 0)
        to[at] = from[takesLeft ? left++ : right++]!
        if (++work % ITEMS_PER_STEP === 0) yield
      }
    }
    ;[from, to] = [to, from]
  }
  return from
}
