// A database that Firefox had begun to delete. It finishes that on its next start, so nothing in it is live.
import type { Task } from '../../base/task.js'
import { compareKeys } from '../../decode/key.js'
import type { RecordList, Store } from '../model.js'
import { sorted } from '../sqlite/sort.js'

/** The store with its live records among its history, as `deleted`. */
export function* asDropped(store: Store): Task<Store> {
  const { live, history } = store
  const count = history.count + live.count
  const pick =
    <Result>(ask: (list: RecordList, index: number) => Result) =>
    (index: number): Result =>
      index < history.count ? ask(history, index) : ask(live, index - history.count)
  const keys = Array.from({ length: count }, (_, index) => pick((list, at) => list.key(at))(index))
  const order = yield* sorted(Uint32Array.from(keys.keys()), (a, b) => {
    const [left, right] = [keys[a] ?? null, keys[b] ?? null]
    return left === null || right === null ? Number(left === null) - Number(right === null) : compareKeys(left, right)
  })
  const inOrder = <Result>(ask: (list: RecordList, index: number) => Result) => {
    const answer = pick(ask)
    return (index: number): Result => answer(order[index]!)
  }
  return {
    ...store,
    dropped: true,
    live: { ...live, count: 0 },
    history: {
      count,
      key: inOrder((list, at) => list.key(at)),
      state: inOrder((list, at) => (list === live ? 'deleted' : list.state(at))),
      version: inOrder((list, at) => list.version(at)),
      mtimeMs: inOrder((list, at) => list.mtimeMs(at)),
      hasBlobs: inOrder((list, at) => list.hasBlobs(at)),
      read: inOrder((list, at) => list.read(at)),
    },
  }
}
