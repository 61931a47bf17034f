import type { Engine } from '../engine.js'

export const firefox: Engine = {
  name: 'firefox',
  find: () => [],
  open: () => {
    throw new Error('the firefox engine is not written yet')
  },
}
