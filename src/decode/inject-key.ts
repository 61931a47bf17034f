// Blink and WebKit store a value before its key is generated, and put the key in each time that they return the value:
// InjectV8KeyIntoV8Value in v8_binding_for_modules.cc, and injectIDBKeyIntoScriptValue in IDBBindingUtilities.cpp.
import { addMember, type Members, objectOf, type Value } from './value.js'

/** The members of an object or array. The notation shows none that are added to anything else. */
function membersOf(value: Value, name: string): Members | undefined {
  if (typeof value !== 'object' || value === null) return undefined
  if (value.kind === 'object') return value
  if (value.kind !== 'array' || name === 'length') return undefined
  return value.rest ?? { names: [], values: [] }
}

/** Puts a generated key at `keyPath`, making the objects on the way, unless a key is there. Returns whether it did. */
export function injectKey(root: Value, keyPath: string, key: number): boolean {
  const names = keyPath.split('.')
  let parent = root
  for (const [step, name] of names.entries()) {
    const members = membersOf(parent, name)
    if (!members) return false
    const at = members.names.findIndex((stored) => stored.toString() === name)
    if (at < 0) {
      const inner = names.slice(step + 1).reduceRight<Value>((value, outer) => objectOf({ [outer]: value }), key)
      addMember(members, name, inner)
      if (parent instanceof Object && parent.kind === 'array') parent.rest = members
      return true
    }
    parent = members.values[at]
    if (parent === undefined && step === names.length - 1) {
      members.values[at] = key
      return true
    }
  }
  return false
}
