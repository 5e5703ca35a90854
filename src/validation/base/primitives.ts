import { daysInMonth } from '../../fhir/dates.js';

/** Says what was expected, when the value is not of the type. */
export type PrimitiveCheck = (value: unknown) => string | undefined;

const LONGEST_STRING = 1024 * 1024;
const LARGEST_INTEGER = 2 ** 31 - 1;

const YEAR = '(?!0000)\\d{4}';
const MONTH = '-(?:0[1-9]|1[0-2])';
const DAY = '-(?:0[1-9]|[12]\\d|3[01])';
const TIME = '(?:[01]\\d|2[0-3]):[0-5]\\d:(?:[0-5]\\d|60)(?:\\.\\d+)?';
const ZONE = '(?:Z|[+-](?:(?:0\\d|1[0-3]):[0-5]\\d|14:00))';
const UUID = /^urn:uuid:[0-9a-f]{8}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{12}$/;
const OID = /^urn:oid:[0-2](?:\.(?:0|[1-9]\d*)){1,128}$/;

function text(expected: string, test: (value: string) => boolean): PrimitiveCheck {
  return (value) => {
    if (typeof value !== 'string') return `${expected}, as a JSON string`;
    if (value === '') return `${expected}, or the property left out`;
    return test(value) ? undefined : expected;
  };
}

function matching(expected: string, pattern: RegExp): PrimitiveCheck {
  return text(expected, (value) => pattern.test(value));
}

function calendar(expected: string, source: string): PrimitiveCheck {
  const pattern = new RegExp(`^${source}$`);
  return text(expected, (value) => pattern.test(value) && dayExists(value));
}

function dayExists(value: string): boolean {
  const day = Number(value.slice(8, 10));
  return day <= 28 || day <= daysInMonth(Number(value.slice(0, 4)), Number(value.slice(5, 7)));
}

function whole(least: number): PrimitiveCheck {
  const expected = `a whole number from ${least} to ${LARGEST_INTEGER}, as a JSON number`;
  return (value) =>
    typeof value === 'number' && Number.isInteger(value) && value >= least && value <= LARGEST_INTEGER
      ? undefined
      : expected;
}

const SPACES = ['\n', '\r', ' ', '\t'];

/** Scans without capturing: the standard's own pattern overflows the stack on a large attachment. */
function isBase64(value: string): boolean {
  const packed = SPACES.some((space) => value.includes(space)) ? value.replace(/\s+/g, '') : value;
  const padding = packed.endsWith('==') ? 2 : packed.endsWith('=') ? 1 : 0;
  return (
    packed.length > 0 &&
    packed.length % 4 === 0 &&
    !/[^A-Za-z0-9+/]/.test(packed.slice(0, packed.length - padding))
  );
}

const anyUri = text('a URI without spaces', (value) => !/\s/.test(value));

const uri: PrimitiveCheck = (value) => {
  if (typeof value === 'string' && value.startsWith('urn:')) {
    const urn = value.replace(/[#|].*/, '');
    if (urn.startsWith('urn:uuid:') && !UUID.test(urn)) return 'urn:uuid: followed by a UUID in lower case';
    if (urn.startsWith('urn:oid:') && !OID.test(urn)) return 'urn:oid: followed by numbers and dots';
  }
  return anyUri(value);
};

const anyText = text('text', () => true);
const string: PrimitiveCheck = (value) =>
  typeof value === 'string' && value.length > LONGEST_STRING ? 'text of at most 1 MB' : anyText(value);

export const PRIMITIVES: Readonly<Record<string, PrimitiveCheck>> = {
  boolean: (value) => (typeof value === 'boolean' ? undefined : 'true or false, without quotes'),
  decimal: (value) => (typeof value === 'number' && Number.isFinite(value) ? undefined : 'a JSON number'),
  integer: whole(-LARGEST_INTEGER - 1),
  unsignedInt: whole(0),
  positiveInt: whole(1),
  string,
  markdown: string,
  xhtml: anyText,
  code: text(
    'a code without leading, trailing or doubled spaces',
    (value) => value.length <= LONGEST_STRING && !/^\s|\s$|\s\s/.test(value),
  ),
  id: matching('an id of 1 to 64 letters, digits, hyphens and dots', /^[A-Za-z0-9.-]{1,64}$/),
  uri,
  url: uri,
  canonical: uri,
  oid: matching('urn:oid: followed by numbers and dots', OID),
  uuid: matching('urn:uuid: followed by a UUID in lower case', UUID),
  base64Binary: text('base64', isBase64),
  date: calendar('a real date as YYYY-MM-DD, YYYY-MM or YYYY', `${YEAR}(?:${MONTH}(?:${DAY})?)?`),
  dateTime: calendar(
    'a real date as YYYY-MM-DD, or a time with seconds and a zone, such as 2027-01-31T09:30:00-05:00',
    `${YEAR}(?:${MONTH}(?:${DAY}(?:T${TIME}${ZONE})?)?)?`,
  ),
  instant: calendar(
    'a time with seconds and a zone, such as 2027-01-31T09:30:00-05:00',
    `${YEAR}${MONTH}${DAY}T${TIME}${ZONE}`,
  ),
  time: matching('a time as hh:mm:ss', new RegExp(`^${TIME}$`)),
};
