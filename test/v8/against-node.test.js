import assert from 'node:assert/strict'
import { types } from 'node:util'
import fc from 'fast-check'
import t from 'tap'
import { readValue } from '../../dist/browsers/chromium/value.js'
import { BLINK_HEADER, serialize } from '../support/v8.js'

const VIEWS = [
  DataView,
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
]
const ERRORS = [Error, EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError]
const PATTERNS = ['', 'a+', '/', '[/]', '\\/', '\\\\/', '\n', '\\\n', '[\r]\u2028', '\\[/', 'é世']

const text = fc.oneof(
  fc.string(),
  fc.string({ unit: 'binary' }),
  fc.array(fc.nat(0xffff)).map((units) => String.fromCharCode(...units)),
)
const name = fc.oneof(text, fc.constantFrom('0', '1', '7', '-1', '1.5', '2147483648', '4294967294', '4294967295'))
const bigint = fc.bigInt(-(2n ** 300n), 2n ** 300n)
const scalar = fc.oneof(fc.constantFrom(undefined, null, true, false), fc.integer(), fc.double(), bigint, text)

function bufferOf(content, resizable) {
  const buffer = new ArrayBuffer(content.length, resizable ? { maxByteLength: content.length + 200 } : {})
  new Uint8Array(buffer).set(content)
  return buffer
}

function viewOf(buffer, View, start, length) {
  const unit = View.BYTES_PER_ELEMENT ?? 1
  const room = Math.floor(buffer.byteLength / unit)
  const first = start % (room + 1)
  const tracks = buffer.resizable && length % 2 === 0 && buffer.byteLength % unit === 0
  return new View(buffer, first * unit, tracks ? undefined : length % (room - first + 1))
}

const leaf = fc.oneof(
  fc.date(),
  fc.oneof(fc.boolean(), fc.double(), bigint, text).map(Object),
  fc
    .tuple(fc.constantFrom(...PATTERNS), fc.subarray([...'dgimsy']), fc.constantFrom('', 'u'))
    .map(([pattern, flags, unicode]) => new RegExp(pattern, flags.join('') + (pattern.includes('\n') ? '' : unicode))),
)

/** Objects, and then links between any two of them, so that repeats and cycles of every kind arise. */
const graph = fc
  .record({
    buffers: fc.array(fc.tuple(fc.uint8Array({ maxLength: 40 }), fc.boolean()), { minLength: 1, maxLength: 2 }),
    views: fc.array(fc.tuple(fc.nat(), fc.constantFrom(...VIEWS), fc.nat(), fc.nat()), { maxLength: 4 }),
    leaves: fc.array(leaf, { maxLength: 4 }),
    containers: fc.array(fc.constantFrom(Object, Array, Array, Map, Set), { maxLength: 8 }),
    errors: fc.array(fc.tuple(fc.constantFrom(...ERRORS), fc.option(text, { nil: undefined })), { maxLength: 2 }),
    links: fc.array(
      fc.tuple(fc.nat(), fc.option(name, { freq: 2 }), fc.nat(), fc.option(fc.tuple(scalar), { freq: 2 })),
      {
        maxLength: 60,
        size: 'max',
      },
    ),
  })
  .map((plan) => {
    const buffers = plan.buffers.map((options) => bufferOf(...options))
    const views = plan.views.map(([which, ...options]) => viewOf(buffers[which % buffers.length], ...options))
    const errors = plan.errors.map(([Type, message]) => new Type(message))
    const containers = [[], ...plan.containers.map((Type) => new Type()), ...errors]
    const objects = [...containers, ...buffers, ...views, ...plan.leaves]
    for (const [from, name, to, scalar] of plan.links) {
      const index = from % containers.length
      const parent = containers[index]
      const child = scalar ? scalar[0] : objects[to % objects.length]
      if (parent instanceof Map) parent.set(name ?? objects[from % objects.length], child)
      else if (parent instanceof Set) parent.add(child)
      else if (parent instanceof Error) parent.cause = child
      else if (Array.isArray(parent) && name === null && parent.length < 1000) parent.push(child)
      else if (name !== 'length')
        Object.defineProperty(parent, name, { value: child, enumerable: true, writable: true, configurable: true })
    }
    containers[0].list = objects
    return containers[0]
  })

/** Asserts that a decoded value is the same graph as `original`: the same content, and the same objects repeated. */
function assertSame(original, decoded, seen) {
  if (original === null || typeof original !== 'object') {
    return assert.equal(decoded?.kind === 'text' ? decoded.toString() : decoded, original)
  }
  if (seen.has(original)) {
    assert.equal(decoded, seen.get(original))
    return assert.equal(decoded.shared, true)
  }
  seen.set(original, decoded)
  const same = (kind, originals, parts) => {
    assert.equal(decoded.kind, kind)
    assert.equal(parts.length, originals.length)
    for (const [index, part] of originals.entries()) assertSame(part, parts[index], seen)
  }
  const entries = (members) => members?.names.flatMap((name, index) => [name, members.values[index]]) ?? []
  if (original instanceof Date) return same('date', [original.getTime()], [decoded.timeMs])
  if (original instanceof RegExp)
    return same('regexp', [original.source, original.flags], [decoded.source, decoded.flags])
  if (types.isBoxedPrimitive(original)) return same('boxed', [original.valueOf()], [decoded.value])
  if (original instanceof Map) return same('map', [...original].flat(), decoded.items)
  if (original instanceof Set) return same('set', [...original], decoded.items)
  if (original instanceof Error) {
    const names = ['name', 'message', 'stack', 'cause'].filter((name) => name in original)
    return same(
      'error',
      names.flatMap((name) => [name, original[name]]),
      entries(decoded),
    )
  }
  if (original instanceof ArrayBuffer) {
    const want = [
      'ArrayBuffer',
      original.resizable ? original.maxByteLength : undefined,
      new Uint8Array(original).join(),
    ]
    return same('bytes', want, [decoded.type, decoded.maxLength, decoded.bytes.join()])
  }
  if (ArrayBuffer.isView(original)) {
    const { buffer, byteOffset, byteLength } = original
    const want = [original.constructor.name, new Uint8Array(buffer, byteOffset, byteLength).join(), byteOffset, buffer]
    return same('bytes', want, [decoded.type, decoded.bytes.join(), decoded.view.offset, decoded.view.buffer])
  }
  if (!Array.isArray(original)) return same('object', Object.entries(original).flat(), entries(decoded))
  const items = decoded.items.flatMap((item, index) => [String(index), item])
  same(
    'array',
    [original.length, ...Object.entries(original).flat()],
    [decoded.length, ...items, ...entries(decoded.rest)],
  )
}

function assertRoundTrip(value) {
  const { outcome } = readValue(serialize(value), [])
  assert.ifError(outcome.error)
  assertSame(value, outcome.value, new Map())
}

function holds(t, title, arbitrary, numRuns, predicate) {
  t.doesNotThrow(() => fc.assert(fc.property(arbitrary, predicate), { seed: 8, numRuns }), title)
}

t.test('what V8 writes is read back', async (t) => {
  holds(t, 'a scalar or a leaf on its own', fc.oneof(scalar, leaf), 1000, assertRoundTrip)
  holds(t, 'a graph of every kind of object', graph, 400, assertRoundTrip)
  const lengths = fc.constantFrom(127, 128, 255, 256, 16384)
  holds(t, 'counts at the edges of a varint', lengths, 10, (length) => {
    const items = Array.from({ length }, (_, index) => ({ index }))
    assertRoundTrip([items, { ...items }, new Set(items), new Map(items.entries()), 'x'.repeat(length)])
  })
})

t.test('no value that is cut short passes for whole', async (t) => {
  holds(t, 'at any byte', fc.tuple(graph, fc.nat()), 200, ([value, at]) => {
    const stored = serialize(value)
    const cut = stored.subarray(0, BLINK_HEADER.length + (at % (stored.length - BLINK_HEADER.length)))
    const { outcome } = readValue(cut, [])
    assert.equal(outcome.error.kind, 'damaged')
    assert.ok(outcome.error.offset <= cut.length)
    assert.equal(outcome.raw, cut)
  })
})
