import { createHash } from 'node:crypto';

export const SEED = process.env.FAULTS_SEED ?? '1';
const SCALE = Number(process.env.FAULTS_SCALE ?? 1);
if (!(SCALE > 0)) throw new Error('FAULTS_SCALE must be a number above zero');

export const scaled = (amount) => Math.ceil(amount * SCALE);

/** The choices for one input. They depend on the seed and `names` alone, so a test can be run again by itself. */
export function chooser(...names) {
  let drawn = 0;
  const below = (limit) =>
    createHash('sha256')
      .update([SEED, ...names, drawn++].join('/'))
      .digest()
      .readUInt32BE() % limit;
  return { below, pick: (list) => list[below(list.length)] };
}

/** An input for a failure's message, with long runs of one character shortened. */
export const shown = (input) =>
  (Buffer.isBuffer(input) ? `latin1 ${JSON.stringify(input.toString('latin1'))}` : input).replace(
    /(.)\1{199,}/gu,
    (run, character) => `<${character} × ${run.length}>`,
  );

const DAYS = [
  ...['0000-01-01', '0001-01-01', '0099-12-31', '1582-10-10', '1899-12-31', '9999-12-31', '9999-01-01'],
  ...['2026-02-30', '2025-02-29', '2024-02-29', '2026-13-01', '2026-00-00', '10000-01-01', '-2026-01-01'],
  ...['0000', '0001', '9999', '2026', '2026-02', '9999-12'],
];
const INSTANTS = [
  ...[
    '0000-01-01T00:00:00Z',
    '0001-01-01T00:00:00+14:00',
    '9999-12-31T23:59:59-12:00',
    '9999-12-31T23:59:60Z',
  ],
  ...['2016-12-31T23:59:60Z', '2026-01-15T24:00:00Z', '2026-02-30T10:00:00Z', '2026-01-15T09:30:00+23:59'],
  ...['2026-03-08T02:30:00', '2026-01-15T09:30:00.123456789012Z', '9999-12-31T23:59:59.9999999Z'],
];
/** As text, since JavaScript would round some of them. */
const NUMBERS = [
  ...[
    '0',
    '-0',
    '-1',
    '0.5',
    '1.0',
    '0.005',
    '32768',
    '999999999',
    '2147483647',
    '2147483648',
    '-2147483649',
  ],
  ...['9007199254740993', '1e15', '1e21', '1e308', '1e999', '-1e999', '1e-7', '5e-324', '9'.repeat(400)],
];
const INHERITED = ['__proto__', 'constructor', 'toString', 'hasOwnProperty'];
const ODD_CHARACTERS = ['\0', '\ud800', '\udfff', '\uffff', '\u202e', '\u0301', '😀', 'İ', '\r\n', '\t', ' '];
const PUNCTUATION = [...'\\%\'"|,;#/<&({[*$-.'];
/** Does not compress, so it is too long for an index. */
const NOISE = Array.from({ length: 150 }, (_, n) => createHash('sha256').update(`${n}`).digest('hex')).join(
  '',
);

const isHolder = (value) => typeof value === 'object' && value !== null;
const put = (holder, key, value) =>
  Object.defineProperty(holder, key, { value, enumerable: true, writable: true, configurable: true });
const literal = (number) => `«${number}»`;

function placesIn(holder, path = '') {
  return Object.entries(holder).flatMap(([key, value]) => {
    const place = { holder, key, value, path: `${path}/${key}` };
    return [place, ...(isHolder(value) ? placesIn(value, place.path) : [])];
  });
}

function oddText(text, { below, pick }) {
  const at = below(text.length + 1);
  const inserted = (piece) => text.slice(0, at) + piece + text.slice(at);
  return pick([
    () => inserted('\0'),
    () => inserted('\ud800'),
    () => inserted(pick(ODD_CHARACTERS)),
    () => inserted(pick(PUNCTUATION)),
    () => inserted(NOISE),
    () => inserted(pick(['a', '9', ' ', '.']).repeat(pick([300, 70_000]))),
    () => text.slice(0, at),
    () => text.toUpperCase(),
    () => pick([...INHERITED, ...ODD_CHARACTERS, ...PUNCTUATION]),
    () => pick([...NUMBERS, ...DAYS]),
  ])();
}

const anywhere = () => true;
const isText = ({ value }) => typeof value === 'string';
/** Not one of the constants that name a type or a system, whose change is refused at the door. */
const isData = (place) => isText(place) && !['resourceType', 'system', 'url', 'fullUrl'].includes(place.key);
const isReference = (place) => isText(place) && place.key === 'reference';

/** The names by which the resources around a place can be referred to. */
const around = ({ path }, places) =>
  places
    .filter((other) => other.value?.resourceType && path.startsWith(`${other.path}/`))
    .flatMap(({ value, holder }) => [holder.fullUrl ?? `${value.resourceType}/${value.id}`, `#${value.id}`]);

const REMOVE = Symbol('remove');

/** Each is `[where it applies, the new value]`. */
const JSON_CHANGES = {
  delete: [anywhere, () => REMOVE],
  'delete a part': [({ value }) => isHolder(value), () => REMOVE],
  null: [anywhere, () => null],
  'wrong type': [
    anywhere,
    ({ value }, { pick }) => pick([true, 7, 'text', [value], { value }, [[]], [null]]),
  ],
  empty: [anywhere, ({ value }) => (Array.isArray(value) ? [] : isHolder(value) ? {} : '')],
  duplicate: [
    ({ value }) => Array.isArray(value) && value.length > 0,
    ({ value }, { pick }) => [...value, ...Array(pick([1, 1, 30])).fill(pick(value))],
  ],
  reverse: [({ value }) => Array.isArray(value) && value.length > 1, ({ value }) => value.toReversed()],
  swap: [
    anywhere,
    ({ value }, { pick }, places) => {
      const other = pick(places.filter((place) => typeof place.value === typeof value));
      put(other.holder, other.key, structuredClone(value));
      return other.value;
    },
  ],
  'inherited key': [
    ({ value }) => isHolder(value) && !Array.isArray(value),
    ({ value }, { pick }) => put(value, pick([...INHERITED, '', '\0']), pick([{ id: 'x' }, 'text'])),
  ],
  // FHIR lets an extension stand in for any value, even a required one.
  absent: [
    ({ value, holder }) => !Array.isArray(holder) && !Array.isArray(value),
    ({ holder, key, value }) => {
      const extension = [
        { url: 'http://hl7.org/fhir/StructureDefinition/data-absent-reason', valueCode: 'unknown' },
      ];
      if (isHolder(value)) return { extension };
      holder[`_${key}`] = { extension };
      return REMOVE;
    },
  ],
  number: [({ value }) => typeof value === 'number', (_, { pick }) => literal(pick(NUMBERS))],
  flip: [({ value }) => typeof value === 'boolean', ({ value }) => !value],
  text: [isText, ({ value }, choose) => oddText(value, choose)],
  data: [isData, ({ value }, choose) => oddText(value, choose)],
  unstorable: [isData, ({ value }, { pick }) => value + pick(['\0', '\ud800', NOISE])],
  date: [
    (place) => isText(place) && /^\d{4}-\d\d-\d\d(T|$)/.test(place.value),
    ({ value }, { pick }) => pick(pick([DAYS, INSTANTS, value.includes('T') ? INSTANTS : DAYS])),
  ],
  dangling: [
    isReference,
    (_, { pick }) => pick(['Patient/nobody', '#nobody', '#', 'urn:uuid:0', 'Patient/']),
  ],
  misdirected: [isReference, (_, { pick }, places) => pick(places.filter(isReference)).value],
  circular: [isReference, (place, { pick }, places) => pick(['#', ...around(place, places)])],
};

const CALLED =
  /\/(endpoints?|fhirServer|fhirBase|fhirTokenUrl|jwks_?ur[li]|address|valueUrl|\w*attachment\/url|link\/\d+\/url)(\/\d+)?$/i;
const LOCAL = /127\.0\./;

/** A URL that the server might call stays as the sample has it, or becomes no URL at all. */
function confine(root, sample) {
  const given = new Set(placesIn({ sample }).map(({ value }) => value));
  for (const { holder, key, value, path } of placesIn(root)) {
    if (typeof value !== 'string') continue;
    if (LOCAL.test(value) ? !given.has(value) : CALLED.test(path) && URL.canParse(value))
      put(holder, key, 'no URL');
  }
}

/** The JSON text of `sample` after one to three changes, and what they were. */
export function mutateJson(sample, choose) {
  const original = JSON.parse(JSON.stringify(sample));
  const root = { body: structuredClone(original) };
  const changes = [];
  for (let left = choose.pick([1, 1, 1, 2, 3]); left > 0 && 'body' in root; left--) {
    const places = placesIn(root);
    const [name, [applies, change]] = choose.pick(
      Object.entries(JSON_CHANGES).filter(([, [where]]) => places.some(where)),
    );
    const place = choose.pick(places.filter(applies));
    const value = change(place, choose, places);
    if (value !== REMOVE) put(place.holder, place.key, JSON.parse(JSON.stringify(value)));
    else if (Array.isArray(place.holder)) place.holder.splice(Number(place.key), 1);
    else delete place.holder[place.key];
    changes.push(
      `${name} at ${place.path}${isHolder(value) ? '' : ` ${JSON.stringify(value)?.slice(0, 60) ?? ''}`}`,
    );
  }
  confine(root, original);
  return { input: (JSON.stringify(root.body) ?? '').replace(/"«([-\de.]+)»"/g, '$1'), changes };
}

const SYNTAX = [
  ...'",;\t\r\n\0\x1a\xff\xc3:-#[]{}&*!|>?%=+',
  ...['\xef\xbb\xbf', '\xed\xa0\x80', '\n---\n', '%00', '%ff', '&a [*a]', '*a', '!!binary ', '<<: '],
];
const asBytes = (text) => Buffer.from(text).toString('latin1');

/** Changes one of the pieces that `pattern` finds. */
const piece = (pattern, change) => (text, choose) => {
  const found = [...text.matchAll(pattern)];
  if (found.length === 0) return text;
  const { 0: old, index } = choose.pick(found);
  return text.slice(0, index) + change(old, choose, found) + text.slice(index + old.length);
};
const [BYTE, WORD, LINE] = [/./gs, /[\w./-]+/g, /[^\n&]+[\n&]?/g];
const VALUE = /(?<=[,=]|: )[^,&\n{}[\]]*/g;

/** Each works on text that has one character a byte. */
const BYTE_CHANGES = {
  'replace a byte': piece(BYTE, (_, { below }) => String.fromCharCode(below(256))),
  'delete a byte': piece(BYTE, () => ''),
  'insert syntax': piece(BYTE, (old, { pick }) => pick(SYNTAX).repeat(pick([1, 1, 1, 2, 3000])) + old),
  truncate: (text, { below }) => text.slice(0, below(text.length + 1)),
  'delete a line': piece(LINE, () => ''),
  'duplicate a line': piece(LINE, (old) => old + old),
  'indent a line': piece(LINE, (old, { pick }) => pick([`  ${old}`, old.trimStart()])),
  'move a line': piece(LINE, (_, { pick }, lines) => pick(lines)[0]),
  'move a word': piece(WORD, (_, { pick }, words) => pick(words)[0]),
  'odd word': piece(WORD, (old, choose) => asBytes(oddText(old, choose))),
  'odd value': piece(VALUE, (old, choose) => asBytes(oddText(old, choose))),
  'wrong type': piece(VALUE, (_, { pick }) =>
    pick(['', '[]', '{}', '[[a]]', '{a: b}', '&a [*a]', '&a {not: *a}', '"\\0"', '"\\ud800"', ...INHERITED]),
  ),
  number: piece(/\b\d+(\.\d+)?\b/g, (_, { pick }) => pick(NUMBERS)),
  date: piece(/\d{4}-\d\d-\d\d( \d\d:\d\d)?/g, (_, { pick }) => pick([...DAYS, ...INSTANTS, '12/31/9999'])),
  encoding: (text, { pick }) =>
    pick([
      () => `\xff\xfe${Buffer.from(text, 'utf16le').toString('latin1')}`,
      () => `\xfe\xff${text}`,
      () => text.replaceAll('\n', '\r'),
    ])(),
};

/** The bytes of a CSV file, a YAML file or a form after one to three changes, and what they were. */
export function mutateBytes(sample, choose) {
  const changes = Array.from({ length: choose.pick([1, 1, 2, 3]) }, () =>
    choose.pick(Object.keys(BYTE_CHANGES)),
  );
  const text = changes.reduce((before, name) => BYTE_CHANGES[name](before, choose), asBytes(sample));
  return { input: Buffer.from(text, 'latin1'), changes };
}
