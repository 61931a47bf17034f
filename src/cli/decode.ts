import type { Command } from 'commander'
import { examples } from './options.js'

export function addDecodeCommand(program: Command): void {
  program
    .command('decode')
    .description("print one serialized value as JSON, detecting whether it is Chromium's, Firefox's or WebKit's")
    .argument('<FILE>', "a blob file that holds a value, an entry of Firefox's .files folder, or a value copied out")
    .addHelpText(
      'after',
      examples(
        'idbmount decode https_example.com_0.indexeddb.blob/1/00/2',
        'idbmount decode idb/3647222921wleabcEoxlt-eengsairo.files/1 | jq .value',
      ),
    )
    .action(async (file: string) => {
      const { showValue } = await import('./decode/show.js')
      showValue(file)
    })
}
