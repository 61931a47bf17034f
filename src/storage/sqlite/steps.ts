import type { Task } from '../../base/task.js'

function runStep(start: number, end: number, work: (index: number) => void): void {
  for (let index = start; index < end; index++) work(index)
}

/** A long loop as a task. V8 is slow to optimise a loop that lies in a generator, so each step's is outside it. */
export function* inSteps(count: number, perStep: number, work: (index: number) => void): Task<void> {
  for (let start = 0; start < count; start += perStep) {
    runStep(start, Math.min(count, start + perStep), work)
    yield
  }
}
