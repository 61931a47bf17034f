// usage: serve-memory-tree.js DRIVER MOUNTPOINT GATE
import { serveTree } from '../../dist/mount/serve.js'
import { memoryTree } from './memory-tree.js'

const [driver, mountPoint, gate] = process.argv.slice(2)
const onError = (error) => console.error(error.message)
const { ended } = await serveTree(memoryTree(gate), { driver, mountPoint, allowOther: false, onError })
console.log('mounted')
await ended
process.exit(0)
