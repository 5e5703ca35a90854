import { createReadStream } from 'node:fs';
import { pipeline as connect } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import pg from 'pg';
import { from as copyFrom } from 'pg-copy-streams';
import { databaseOver } from '../database.js';
import { codeOf, messageOf, SetupError } from '../errors.js';
import { migrate, readMigrations } from '../migrate.js';
import { columnsOf, END_OF_TABLE, HEADING, type Heading, PLAIN_TEXT, tablesOf } from './format.js';

const [NEWLINE, END] = [0x0a, Buffer.from(END_OF_TABLE)];

/** The lines of a gzipped file, each with its line ending. */
async function* linesOf(file: string): AsyncGenerator<Buffer, undefined> {
  let pieces: Buffer[] = [];
  const chunks: AsyncIterable<Buffer> = connect(createReadStream(file), createGunzip(), () => undefined);
  for await (const chunk of chunks) {
    let start = 0;
    for (let end = chunk.indexOf(NEWLINE); end >= 0; end = chunk.indexOf(NEWLINE, start)) {
      yield Buffer.concat([...pieces, chunk.subarray(start, end + 1)]);
      [pieces, start] = [[], end + 1];
    }
    pieces.push(chunk.subarray(start));
  }
}

type Lines = ReturnType<typeof linesOf>;

async function* rowsOfOneTable(lines: Lines): AsyncGenerator<Buffer> {
  for (;;) {
    const { value } = await lines.next();
    if (!value) throw new Error('it ends too soon');
    if (value.equals(END)) return;
    yield value;
  }
}

async function load(client: pg.PoolClient, { tables, counters }: Heading, lines: Lines): Promise<void> {
  await client.query(PLAIN_TEXT);
  // A migration has written default settings, which those of the backup replace.
  await client.query('delete from settings');
  for (const table of tables)
    await pipeline(
      rowsOfOneTable(lines),
      client.query(copyFrom(`copy ${pg.escapeIdentifier(table.name)} (${columnsOf(table)}) from stdin`)),
    );
  // Reading to the end is what checks gzip's checksum.
  if (!(await lines.next()).done) throw new Error('it has more than its heading says');
  for (const { name, column, last } of counters)
    await client.query('select setval(pg_get_serial_sequence($1, $2), $3)', [name, column, last]);
  await client.query('analyze');
}

/** Fills an empty database in one transaction: the backup's own migrations, its rows, and then the migrations since. */
export async function restoreBackup(client: pg.PoolClient, file: string): Promise<Heading> {
  const refuse = (error: unknown): never => {
    // PostgreSQL's own message may quote a row.
    const cause =
      error instanceof pg.DatabaseError
        ? `PostgreSQL refused it with the code ${codeOf(error)}`
        : messageOf(error);
    throw new SetupError(`${file} cannot be restored, and nothing was stored: ${cause}.`);
  };
  const lines = linesOf(file);
  try {
    const heading = await lines
      .next()
      .then(({ value }) => HEADING.parse(JSON.parse(String(value))))
      .catch((error: unknown) =>
        refuse(codeOf(error)?.startsWith('E') ? error : 'it is not a backup that this release can read'),
      );
    const migrations = readMigrations();
    const name = heading.migrations.at(-1) ?? '';
    const last = migrations[name];
    if (!last) return refuse('it is from a later release of payer-facade');
    if ((await tablesOf(client)).length > 0)
      refuse('the database is not empty. Give a new one in DATABASE_URL, or a new DATA_DIR');
    const up: typeof last.up = (db) => last.up(db).then(() => load(client, heading, lines).catch(refuse));
    await migrate(databaseOver(client), { migrations: { ...migrations, [name]: { up } } });
    return heading;
  } finally {
    await lines.return(undefined);
  }
}
