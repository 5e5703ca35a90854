import { pipeline } from 'node:stream/promises';
import type pg from 'pg';
import { from as copyFrom } from 'pg-copy-streams';
import { bareId, normalName } from '../members/member.js';
import type { RosterRow } from './row.js';

/** `given` is the first name as it is compared. A member's rows of one `step` apply together. */
const TABLE = `create temp table incoming (
  file smallint, line integer, reason text, source_id text collate "C", member_id text collate "C",
  first_name text, given text collate "C", middle_name text, last_name text, suffix text, former_first_names text[],
  former_last_names text[], birth_date date, gender text, plan text, start_date date, end_date date,
  subscriber_id text collate "C", group_number text, relationship text, dependent text, cards text[] collate "C",
  provider_opt_out boolean, payer_opt_out boolean, sensitive boolean, end_unstated boolean,
  action text, in_turn boolean, step integer, with_dependents boolean, contact jsonb, died_on date, prior_id text collate "C",
  was_first text, was_last text, was_born date, source text collate "C", contract text collate "C", stated_at text collate "C") on commit drop`;

const COLUMN_COUNT = TABLE.split(',').length;

export const PERSON = 'first_name, middle_name, last_name, suffix, birth_date, gender';
export const PERIOD = 'end_date, subscriber_id, group_number, relationship, dependent, source, contract';

/** A list of columns, each with the name of its table. */
export const of = (table: string, columns: string): string => columns.replace(/\w+/g, `${table}.$&`);

const SPECIAL = /[\\\t\n\r\0]/;
const ESCAPES: Readonly<Record<string, string>> = {
  '\\': '\\\\',
  '\t': '\\t',
  '\n': '\\n',
  '\r': '\\r',
  '\0': '\uFFFD',
};

/** A value in COPY's text format, in which an empty field is null here. */
function field(value: string | null | undefined): string {
  if (!value) return '';
  return SPECIAL.test(value)
    ? value.replace(new RegExp(SPECIAL, 'g'), (mark) => ESCAPES[mark] ?? mark)
    : value;
}

const array = (items: readonly string[] | undefined): string =>
  items?.length ? field(`{${items.map((item) => `"${item.replace(/["\\]/g, '\\$&')}"`).join(',')}}`) : '';

/** Well within what an index takes, and far beyond any real id. */
const LONGEST_ID = 100;

/** PostgreSQL's jsonb takes neither a NUL nor half of a surrogate pair. */
const json = (value: object | null | undefined): string =>
  value
    ? field(JSON.stringify(value).replace(/(?<!\\)((?:\\\\)*)\\u(?:0000|d[89a-f]\w\w)/g, '$1\uFFFD'))
    : '';

function toLine(file: number, row: RosterRow): string {
  const { line, reason, sourceId, person, coverage, cards = [], flags, mistaken, origin } = row;
  const ids = [person?.memberId ?? '', coverage?.subscriberId ?? '', ...cards];
  const fault =
    reason ??
    ([...ids, row.priorId ?? ''].some((id) => id.length > LONGEST_ID)
      ? `An id is longer than ${LONGEST_ID} characters.`
      : undefined);
  if (fault)
    return `${file}\t${line}\t${field(fault)}\t${coverage ? '' : field(sourceId)}${'\t'.repeat(COLUMN_COUNT - 4)}\n`;
  const bare = ids
    .filter((id) => /[^A-Z0-9]/.test(id))
    .map(bareId)
    .filter(Boolean);
  return `${[
    file,
    line,
    '',
    field(sourceId),
    field(person?.memberId),
    field(person?.firstName),
    person?.firstName && normalName(person.firstName),
    field(person?.middleName),
    field(person?.lastName),
    field(person?.suffix),
    array(person?.formerFirstNames),
    array(person?.formerLastNames),
    person?.birthDate,
    person?.gender,
    field(coverage?.plan),
    coverage?.start,
    coverage?.end,
    field(coverage?.subscriberId),
    field(coverage?.group),
    coverage?.relationship,
    field(coverage?.dependent),
    array([...cards, ...bare]),
    flags?.providerOptOut,
    flags?.payerOptOut,
    flags?.sensitive,
    row.endUnstated,
    row.action,
    row.inTurn,
    1,
    row.withDependents,
    json(person?.contact),
    person?.diedOn,
    field(row.priorId),
    field(mistaken?.firstName),
    field(mistaken?.lastName),
    mistaken?.birthDate,
    field(origin?.source),
    origin?.contract,
    origin?.statedAt,
  ].join('\t')}\n`;
}

const CHUNK = 64 * 1024;

/** Streams the rows of the files into the table `incoming`, which lasts until the transaction ends, and counts them. */
export async function stage(
  client: pg.ClientBase,
  files: readonly AsyncIterable<RosterRow>[],
  onProgress?: (rows: number) => void,
): Promise<number> {
  let count = 0;
  async function* chunks(): AsyncGenerator<string> {
    let text = '';
    for (const [file, rows] of files.entries()) {
      for await (const row of rows) {
        text += toLine(file, row);
        count++;
        if (text.length < CHUNK) continue;
        yield text;
        text = '';
        onProgress?.(count);
      }
    }
    if (text) yield text;
    onProgress?.(count);
  }
  await client.query(TABLE);
  await pipeline(chunks, client.query(copyFrom("copy incoming from stdin (null '')")));
  return count;
}

/** Makes an SQL statement that returns member ids note them in the table `changed`. */
export const trackingChanges = (change: string): string =>
  `with change as (${change}) insert into changed select * from change`;

/** The SQL for a row's last day, which is infinity if it has no end. */
export const lastDay = (row: string): string => `coalesce(${row}.end_date, 'infinity')`;
