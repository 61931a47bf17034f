// Blink serializes a value before its key is generated, and puts the key in each time that it returns the value:
// InjectV8KeyIntoV8Value in third_party/blink/renderer/bindings/modules/v8/v8_binding_for_modules.cc.
import type { Key } from '../../decode/key.js'
import { injectKey } from '../../decode/webkit/inject.js'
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
