// The tables of Source/WebCore/Modules/indexeddb/server/SQLiteIDBBackingStore.cpp that we read, in their present form.
// Earlier, no row had a record's id, ObjectStoreInfo also had maxIndexID, and there were no blob tables.

/** These stand in where a database has lost its own schema. */
export const KNOWN_TABLES = [
  'IDBDatabaseInfo (key TEXT NOT NULL, value TEXT NOT NULL)',
  'ObjectStoreInfo (id INTEGER PRIMARY KEY, name TEXT NOT NULL, keyPath BLOB NOT NULL, autoInc INTEGER NOT NULL)',
  `IndexInfo (id INTEGER NOT NULL, name TEXT NOT NULL, objectStoreID INTEGER NOT NULL, keyPath BLOB NOT NULL,
    isUnique INTEGER NOT NULL, multiEntry INTEGER NOT NULL)`,
  'KeyGenerators (objectStoreID INTEGER NOT NULL, currentKey INTEGER NOT NULL)',
  'Records (objectStoreID INTEGER NOT NULL, key TEXT NOT NULL, value NOT NULL, recordID INTEGER PRIMARY KEY)',
  `IndexRecords (indexID INTEGER NOT NULL, objectStoreID INTEGER NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL,
    objectStoreRecordID INTEGER NOT NULL)`,
  'BlobRecords (objectStoreRow INTEGER NOT NULL, blobURL TEXT NOT NULL)',
  'BlobFiles (blobURL TEXT NOT NULL, fileName TEXT NOT NULL)',
].map((table) => `CREATE TABLE ${table}`)
