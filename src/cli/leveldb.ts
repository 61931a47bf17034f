import type { Command } from 'commander'
import { examples } from './options.js'

export function addLevelDbCommand(program: Command): void {
  program
    .command('leveldb')
    .description('print the raw entries of any LevelDB database as JSON lines, old and deleted ones too')
    .argument('<PATH>', 'a LevelDB folder, or one log, table or MANIFEST')
    .addHelpText(
      'after',
      examples(
        "idbmount leveldb 'Default/Local Storage/leveldb'",
        `idbmount leveldb db | jq -c 'select(.state != "live")'`,
        'idbmount leveldb db/000005.ldb | grep needle',
        "idbmount leveldb db/MANIFEST-000002 | jq '.newFiles[].number'",
      ),
    )
    .action(async (path: string) => {
      const { dumpLevelDb } = await import('./leveldb/dump.js')
      dumpLevelDb(path)
    })
}
