import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { readTable, TableError } from '../../src/platform/table/read-table.js';

const MEMBERS = {
  member_id: { kind: 'id', required: true, aliases: ['Member No.'] },
  name: { kind: 'text', required: true },
  born: { kind: 'date', aliases: ['DOB'] },
  plan: { kind: 'text' },
};
const CODES = { code: { kind: 'id', required: true, aliases: ['codes'] } };
const DATES = { on: { kind: 'date' } };
const HEADER = 'member_id,name,born,plan';
const ROW = '007,José,1980-01-31,Gold';
const JOSE = { member_id: '007', name: 'José', born: '1980-01-31', plan: 'Gold' };

function opener(content, sizes = [Number.POSITIVE_INFINITY]) {
  const bytes = Buffer.from(content);
  return async function* () {
    for (let at = 0, turn = 0; at < bytes.length; turn++) {
      const end = at + sizes[turn % sizes.length];
      yield bytes.subarray(at, end);
      at = end;
    }
  };
}

async function collect(rows) {
  const all = [];
  for await (const row of rows) all.push(row);
  return all;
}

const read = (content, columns = MEMBERS, options = {}) =>
  collect(readTable(opener(content), columns, options));
const cellsOf = async (...args) => (await read(...args)).map((row) => row.cells ?? row.problem);
const problem = (pattern) => expect.stringMatching(pattern);

async function faultOf(...args) {
  const error = await read(...args).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(TableError);
  return error;
}

describe('dialects', () => {
  test.each([
    ['a sep= line', 'sep=;\nmember_id;name;born;plan\n007;José;1980-01-31;Gold'],
    ['an unusual declared separator', 'sep=~\nmember_id~name~born~plan\n007~José~1980-01-31~Gold'],
    ['a stale sep= line', `sep=;\n${HEADER}\n${ROW}`],
    ['aliases and any order', 'PLAN,d.o.b.,Name*,memberNo\nGold,1980-01-31,José,007'],
    ['a wrapped heading', `"Member\r\nID",name,born,plan\n${ROW}`],
    ['title rows', `"Roster, 2024\nPlan:,Gold\n\n${HEADER}\n${ROW}`],
    ['empty rows', `${HEADER}\n\n,,,\n \n${ROW}\n,,\n`],
    ['trailing separators', `${HEADER},,\n${ROW},,`],
    ['trailing separators on rows only', `${HEADER}\n${ROW},`],
    ['a repeated header', `${HEADER}\n${ROW}\n\ufeff"Member ID",Name,DOB,Plan`],
    ['a Ctrl-Z', `${HEADER}\r\n${ROW}\x1a`],
    ['a code fence', `\`\`\`csv\n${HEADER}\n${ROW}\n\`\`\``],
    ['formula text markers', `${HEADER}\n="007","=""José""",="1980-01-31",Gold`],
    ['apostrophe text markers', `${HEADER}\n'007,José,'1980-01-31,Gold`],
    ['padding', `${HEADER}\n\u00a0007\u200b, "José" ,1980-01-31\t,Gold\u00a0`],
    ['decomposed accents', `${HEADER}\n${ROW.normalize('NFD')}`],
  ])('reads a file with %s', async (_, content) => {
    expect(await cellsOf(content)).toEqual([JOSE]);
  });

  test('keeps apostrophes and quotes that belong to a value, and leaves out empty cells', async () => {
    expect(await cellsOf(`${HEADER}\n1,'Iolani "Io" Kea,,`)).toStrictEqual([
      { member_id: '1', name: `'Iolani "Io" Kea` },
    ]);
  });

  test('numbers a row by the physical line it starts on', async () => {
    const rows = await read(`Roster\r\n${HEADER}\r\n1,"a\r\n\r\nb",,\r\n\r\n2,c,,`);
    expect(rows.map(({ line, cells }) => [line, cells.name])).toEqual([
      [3, 'a\n\nb'],
      [7, 'c'],
    ]);
  });

  test('tells which columns it found and which it ignored', async () => {
    const found = [];
    await read('Name,Notes,,Member ID\n', MEMBERS, { onHeader: (header) => found.push(header) });
    expect(found).toEqual([{ columns: ['name', 'member_id'], ignored: ['Notes'] }]);
  });

  test('does not take a title for the header of a code list', async () => {
    expect(await cellsOf('Codes\n\nCode;Description\n00100;Salivary, any', CODES)).toEqual([
      { code: '00100' },
    ]);
  });

  test('takes one code a row from a single column', async () => {
    expect(await cellsOf('code\n00100\nE0424,\n99213;99214', CODES)).toEqual([
      { code: '00100' },
      { code: 'E0424' },
      problem(/2 cells/),
    ]);
  });
});

describe('encodings', () => {
  test('notices Windows-1252 from one byte late in the file', async () => {
    const text = `${HEADER}\n${'1,Ann,,\n'.repeat(20_000)}2,O’Neil,,`;
    expect((await cellsOf(iconv.encode(text, 'windows-1252'))).at(-1).name).toBe('O’Neil');
  });

  test('flags only the foreign rows of a file that mixes encodings', async () => {
    const mixed = Buffer.concat([Buffer.from(`${HEADER}\n${ROW}\n`), Buffer.from(ROW, 'latin1')]);
    expect(await cellsOf(mixed)).toEqual([JOSE, problem(/^name .*encoding/)]);
  });
});

describe('row problems', () => {
  test.each([
    ['an empty required cell', '1, ,,', /^name is empty/, { member_id: '1' }],
    ['several bad cells at once', ',,soon,', /member_id.*name.*born/, {}],
    ['a NUL', '1,A\0nn,,', /^name .*NUL/],
    ['a control character', '1,A\x1bnn,,', /^name .*control/, { member_id: '1' }],
    ['text after a closing quote', '1,"Ann" Lee,,', /quote/],
    ['an unquoted comma', '1,Ann,,Gold, Plus', /5 cells/],
    ['an unquoted comma before empty cells', '1,Lee, Ann,,', /^born/, { member_id: '1', name: 'Lee' }],
    ['a lost cell', '1,Gold,', /3 cells/],
  ])('reports %s and reads on', async (_, row, pattern, readable) => {
    expect(await read(`${HEADER}\n${row}\n${ROW}`)).toEqual([
      { line: 2, problem: problem(pattern), readable },
      { line: 3, cells: JOSE },
    ]);
  });

  test('sees a shift into an empty last column', async () => {
    expect(await cellsOf('member_id,name,plan\n1,Lee, Ann,\n2,Bo,')).toEqual([
      problem(/4 cells/),
      { member_id: '2', name: 'Bo' },
    ]);
  });

  test('tells a habit of trailing separators from a habit of unquoted commas', async () => {
    const header = 'member_id,name,plan';
    expect(await cellsOf(`${header}\n1,Ann,Gold,\n2,Bo,,`)).toEqual([
      { member_id: '1', name: 'Ann', plan: 'Gold' },
      { member_id: '2', name: 'Bo' },
    ]);
    expect(await cellsOf(`${header}\n1,Lee, Ann,`)).toEqual([problem(/4 cells/)]);
    expect(await cellsOf(`${header}\n1,Lee, Ann,\n2,Fox, Bo,Gold`)).toEqual([
      problem(/4 cells/),
      problem(/4 cells/),
    ]);
  });

  test('takes short rows from a file that always drops empty ends', async () => {
    expect(await cellsOf(`${HEADER}\n1,Ann\n${ROW}\n2,Bo`)).toEqual([
      { member_id: '1', name: 'Ann' },
      JOSE,
      { member_id: '2', name: 'Bo' },
    ]);
  });

  test('doubts one short row among full ones, whatever notes follow', async () => {
    const rows = await cellsOf(`${HEADER}\n${ROW}\n1,Gold\nEnd of report`);
    expect(rows).toEqual([JOSE, problem(/2 cells/), problem(/^name is empty/)]);
  });

  test.each(['1.23E+10', '1,23E+10', '1E+11', '12345.0', '12,345', '#N/A'])(
    'refuses the id %s',
    async (id) => {
      expect(await cellsOf(`code\n"${id}"`, CODES)).toEqual([expect.stringContaining(`code "${id}"`)]);
    },
  );

  test.each(['E0424', '12E45', '00100', 'E11.0', '0001U', '123-45'])('keeps the id %s', async (code) => {
    expect(await cellsOf(`code\n${code}`, CODES)).toEqual([{ code }]);
  });
});

describe('dates', () => {
  test.each([
    '2024-01-31',
    '2024/1/31',
    '20240131',
    '1/31/2024',
    '01-31-2024',
    '31.01.2024',
    '31-Jan-2024',
    '31JAN2024',
    'Jan 31, 2024',
    'January 31st, 2024',
    '2024-01-31T00:00:00.000Z',
    '1/31/2024 0:00',
    '1/31/2024 12:00:00 AM',
  ])('reads %s', async (date) => {
    expect(await cellsOf(`on\n"${date}"`, DATES)).toEqual([{ on: '2024-01-31' }]);
  });

  test.each([
    ['2023-02-29', /calendar/],
    ['1900-02-29', /calendar/],
    ['13/13/2024', /calendar/],
    ['01312024', /YYYYMMDD/],
    ['1/31/24', /two-digit/],
    ['31-Jan-24', /two-digit/],
    ['45322', /serial/],
    ['2024-01-31 12:00', /time of day/],
    ['Jan 2024', /not a date/],
  ])('refuses %s', async (date, pattern) => {
    expect(await cellsOf(`on\n${date}`, DATES)).toEqual([problem(pattern)]);
  });

  test('settles the order by a later row of another column', async () => {
    const [first] = await cellsOf('on,until\n1/2/2024,\n,13/2/2024', { ...DATES, until: { kind: 'date' } });
    expect(first).toEqual({ on: '2024-02-01' });
  });

  test('needs no order for dates that read the same both ways', async () => {
    expect(await cellsOf('on\n1/1/2024', DATES)).toEqual([{ on: '2024-01-01' }]);
  });

  test('holds every date to a given order', async () => {
    expect(await cellsOf('on\n1/2/2024\n1/31/2024', DATES, { dateOrder: 'dmy' })).toEqual([
      { on: '2024-02-01' },
      problem(/day\/month/),
    ]);
  });

  test('will not guess the order, even from an ignored column', async () => {
    const fault = await faultOf('on,printed\n1/1/2024,1/31/2024\n1/2/2024,', DATES);
    expect(fault).toMatchObject({ line: 3, message: problem(/"1\/2\/2024" on line 3.*YYYY-MM-DD/) });
  });

  test('names both dates when they disagree', async () => {
    const fault = await faultOf('on\n1/31/2024\n31/1/2024', DATES);
    expect(fault.message).toMatch(/"1\/31\/2024" on line 2.*"31\/1\/2024" on line 3/);
  });
});

describe('faults of the whole file', () => {
  test.each([
    ['an empty file', '', /empty/, undefined],
    ['a blank file', '\ufeff\r\n,,\r\n', /empty/, undefined],
    ['no header', ROW, /no header/, undefined],
    ['a missing column', 'Roster\nmember_id,nmae', /lacks name.*"nmae"/, 2],
    ['two columns meaning the same', `${HEADER},DOB`, /"born".*"DOB"/, 1],
    ['an unclosed quote', `${HEADER}\n1,"Ann,,\n${ROW}`, /quote/, 2],
    ['a quote closed by a later row', `${HEADER}\n1,"Ann,,\n2,"Bo",,`, /quote/, 2],
    ['a second, different header', `${HEADER}\n${ROW}\nname,member_id,born,plan`, /second header/, 3],
    ['an endless line', `${HEADER}\n${'x'.repeat(1_100_000)}`, /not CSV/, 2],
    ['an .xlsx file', Buffer.from('504b030414000600', 'hex'), /\.xlsx/, undefined],
    ['an .xls file', Buffer.from('d0cf11e0a1b11ae1', 'hex'), /\.xls/, undefined],
    ['an image', Buffer.from('89504e470d0a1a0a0000000d49484452', 'hex'), /binary/, undefined],
  ])('refuses %s', async (_, content, pattern, line) => {
    expect(await faultOf(content)).toMatchObject({ message: problem(pattern), line });
  });

  test('closes every pass it opened when the caller stops early', async () => {
    let open = 0;
    async function* counted() {
      open++;
      try {
        yield* opener(`${HEADER}\n${`${ROW}\n`.repeat(10_000)}`, [1000])();
      } finally {
        open--;
      }
    }
    for await (const _ of readTable(counted, MEMBERS)) break;
    expect(open).toBe(0);
  });
});

describe('properties', () => {
  const chunkSizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });
  const words = fc.string({ unit: fc.constantFrom(...'abé’ñ ,;|\t\n"') }).map((middle) => `A${middle}z`);
  const day = fc.date({ min: new Date('1900-01-01'), max: new Date('2100-01-01'), noInvalidDate: true });
  const member = fc.record(
    {
      member_id: fc.stringMatching(/^[0-9A-Z]{1,12}$/),
      name: words,
      born: day.map((date) => date.toISOString().slice(0, 10)),
      plan: words,
    },
    { requiredKeys: ['member_id', 'name'] },
  );
  const dialect = fc.record({
    order: fc.shuffledSubarray(Object.keys(MEMBERS), { minLength: 4 }),
    separator: fc.constantFrom(...',;|\t'),
    newline: fc.constantFrom('\n', '\r\n', '\r'),
    encoding: fc.constantFrom('utf-8', 'utf-16le', 'utf-16be', 'windows-1252'),
    addBOM: fc.boolean(),
    quoteAll: fc.boolean(),
    trailing: fc.boolean(),
    title: fc.constantFrom('', 'Roster, May\n\n'),
    ending: fc.constantFrom('', '\n', '\n\x1a'),
  });

  function write(
    members,
    { order, separator, newline, encoding, addBOM, quoteAll, trailing, title, ending },
  ) {
    const field = (value = '') =>
      quoteAll || /["\n]/.test(value) || value.includes(separator)
        ? `"${value.replaceAll('"', '""')}"`
        : value;
    const spell = (values) =>
      values.map((value) => field(value)).join(separator) + (trailing ? separator : '');
    let text = title + spell(order);
    const rows = members.map((cells) => {
      const line = text.split('\n').length + 1;
      text += `\n${spell(order.map((name) => cells[name]))}`;
      return { line, cells };
    });
    return { rows, bytes: iconv.encode((text + ending).replaceAll('\n', newline), encoding, { addBOM }) };
  }

  test('a table reads back the same in any dialect, however its bytes are cut', async () => {
    await fc.assert(
      fc.asyncProperty(fc.array(member), dialect, chunkSizes, async (members, style, sizes) => {
        const { rows, bytes } = write(members, style);
        expect(await collect(readTable(opener(bytes, sizes), MEMBERS))).toEqual(rows);
      }),
      { seed: 1, numRuns: 300 },
    );
  });

  test('arbitrary bytes give rows or a TableError, however they are cut', async () => {
    const piece = fc.oneof(fc.uint8Array(), fc.constantFrom(HEADER, ROW, '1/2/2024', ...'",;\r\n\0='));
    const outcome = (bytes, sizes) =>
      collect(readTable(opener(bytes, sizes), MEMBERS)).catch((error) => {
        expect(error).toBeInstanceOf(TableError);
        return 'refused';
      });
    await fc.assert(
      fc.asyncProperty(
        fc.constantFrom('', `${HEADER}\n`),
        fc.array(piece),
        chunkSizes,
        async (start, pieces, sizes) => {
          const bytes = Buffer.concat([start, ...pieces].map((part) => Buffer.from(part)));
          expect(await outcome(bytes, sizes)).toEqual(await outcome(bytes));
        },
      ),
      { seed: 2, numRuns: 500 },
    );
  });
});
