import type { Engine } from '../engine.js'

export const webKit: Engine = {
  name: 'webkit',
  find: () => [],
  open: () => {
    throw new Error('the webkit engine is not written yet')
  },
}
