// Generated keys, for both of Chromium's backends.

import { injectKey } from '../../decode/inject-key.js'
import type { Key } from '../../decode/key.js'
import type { Outcome, Store } from '../model.js'

/** Where a store's values get their generated keys. Undefined if they do not. */
export function generatedKeyPath({
  keyPath,
  autoIncrement,
}: Pick<Store, 'keyPath' | 'autoIncrement'>): string | undefined {
  return autoIncrement && typeof keyPath === 'string' && keyPath !== '' ? keyPath : undefined
}

/** Makes a freshly decoded value what the browser would return. */
export function addGeneratedKey(outcome: Outcome, keyPath: string, key: Key | null): void {
  if (outcome.kind === 'value' && typeof key === 'number') injectKey(outcome.value, keyPath, key)
}
