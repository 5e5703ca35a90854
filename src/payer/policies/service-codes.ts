import { canonicalSystem } from '../../fhir/code-systems.js';
import { SYSTEM, x12 } from '../../fhir/systems.js';

export type Code = Readonly<{ system: string; code: string }>;

/** The kinds of code that a policy can name, each with its form and an example. */
export const CODE_KINDS = {
  cpt: { form: /^\d{4}[0-9A-Z]$/, example: '99213' },
  hcpcs: { form: /^([A-Z]\d{4}|\d{4}[0-9A-Z])$/, example: 'E0424' },
  cdt: { form: /^D\d{4}$/, example: 'D2740' },
  icd10pcs: { form: /^[0-9A-HJ-NP-Z]{7}$/, example: '0SRC0J9' },
  ndc: {
    form: /^(\d{11}|\d{4}-\d{4}-\d{2}|\d{5}-\d{3}-\d{2}|\d{5}-\d{4}-\d{1,2})$/,
    example: '0002-1433-80',
  },
  rxnorm: { form: /^\d{1,8}$/, example: '1551300' },
  revenue: { form: /^\d{3,4}$/, example: '0191' },
  service_type: { form: /^[0-9A-Z]{1,3}$/, example: '3' },
} as const;

export type CodeKind = keyof typeof CODE_KINDS;

/** CPT and CDT are parts of HCPCS, and senders use the three systems for one another's codes. */
export type Family = 'procedure' | 'icd10pcs' | 'ndc' | 'rxnorm' | 'revenue' | 'service_type';

export type ServiceKey = Readonly<{ family: Family; code: string }>;

/** `from` and `to` are equal for a single code. */
export type CodeRange = Readonly<{ family: Family; from: string; to: string }>;

const KIND_BY_SYSTEM: ReadonlyMap<string, CodeKind> = new Map([
  [SYSTEM.cpt, 'cpt'],
  [SYSTEM.hcpcs, 'hcpcs'],
  [SYSTEM.cdt, 'cdt'],
  [SYSTEM.icd10pcs, 'icd10pcs'],
  [SYSTEM.ndc, 'ndc'],
  [SYSTEM.rxnorm, 'rxnorm'],
  [SYSTEM.revenue, 'revenue'],
  [x12(1365), 'service_type'],
]);

/** A code of a kind that a policy can name, in its code system. */
export const codeOfKind = (kind: CodeKind, code: string): Code => ({
  system: kind === 'service_type' ? x12(1365) : SYSTEM[kind],
  code,
});

function keyFor(kind: CodeKind, written: string): ServiceKey {
  const family = kind === 'cpt' || kind === 'hcpcs' || kind === 'cdt' ? 'procedure' : kind;
  const parts = written.split('-');
  // An NDC has three ten-digit spellings, and one of eleven.
  const code =
    family === 'ndc' && parts.length === 3
      ? parts.map((part, index) => part.padStart([5, 4, 2][index] ?? 0, '0')).join('')
      : written;
  return { family, code: kind === 'revenue' ? code.padStart(4, '0') : code.toUpperCase() };
}

/** Undefined for a code in a system that policies cannot name. */
export function serviceKey({ system, code }: Code): ServiceKey | undefined {
  const kind = KIND_BY_SYSTEM.get(canonicalSystem(system));
  return kind && keyFor(kind, code);
}

/** The services that a code could be, when nobody says of which kind it is. */
export function keysLike(written: string): ServiceKey[] {
  const code = written.trim().toUpperCase();
  const keys = (Object.keys(CODE_KINDS) as CodeKind[]).flatMap((kind) =>
    CODE_KINDS[kind].form.test(code) ? [keyFor(kind, code)] : [],
  );
  return [...new Map(keys.map((key) => [key.family, key])).values()];
}

/** A code with its digits blanked. A range holds only codes of its own pattern, so 00100-01999 lacks 0075T. */
const patternOf = (code: string): string => code.replace(/\d/g, '#');

/** Reads `E0424` or `E0424-E0444`. A string result says what is wrong with the text. */
export function parseRange(kind: CodeKind, written: string): CodeRange | string {
  const { form, example } = CODE_KINDS[kind];
  const upper = written.trim().toUpperCase();
  // The NUBC writes a family of revenue codes as 019X.
  const text =
    kind === 'revenue' ? upper.replace(/^(\d{2,3})X$/, (_, first) => `${first}0-${first}9`) : upper;
  const ends = kind === 'ndc' ? [text] : text.split(/\s*(?:[-–—]|\.\.|\sTO\s|\sTHR(?:OUGH|U)\s)\s*/);
  const [first = '', last = first] = ends;
  if (ends.length > 2 || !form.test(first) || !form.test(last)) {
    const zeros =
      form.test(first.padStart(5, '0')) && /^\d{3,4}$/.test(first)
        ? ' (a spreadsheet may have dropped its leading zeros)'
        : '';
    return `"${written}" is not a ${kind} code such as ${example}${kind === 'ndc' ? '' : ', or a range of two'}${zeros}`;
  }
  const [from, to] = [keyFor(kind, first), keyFor(kind, last)];
  if (first !== last && (kind === 'rxnorm' || kind === 'service_type'))
    return `${kind} codes have no order, so "${written}" cannot be a range`;
  if (kind !== 'icd10pcs' && patternOf(from.code) !== patternOf(to.code))
    return `the two ends of "${written}" are codes of different series`;
  if (from.code > to.code) return `the range "${written}" runs backwards`;
  return { family: from.family, from: from.code, to: to.code };
}

/** As `parseRange`, but a range of HCPCS Level II may run through several letters, and gives one range for each. */
export function parseRanges(kind: CodeKind, written: string): CodeRange[] | string {
  const [, first = '', last = ''] =
    (kind === 'hcpcs' && /^([A-Z]\d{4})\s*[-–]\s*([A-Z]\d{4})$/.exec(written.trim().toUpperCase())) || [];
  const letters = [...'ABCDEFGHIJKLMNOPQRSTUVWXYZ'].filter(
    (letter) => first.charAt(0) <= letter && letter <= last.charAt(0),
  );
  if (letters.length > 1)
    return letters.map((letter) => ({
      family: 'procedure',
      from: first.startsWith(letter) ? first : `${letter}0000`,
      to: last.startsWith(letter) ? last : `${letter}9999`,
    }));
  const range = parseRange(kind, written);
  return typeof range === 'string' ? range : [range];
}

export function inRange({ family, code }: ServiceKey, { family: wanted, from, to }: CodeRange): boolean {
  if (family !== wanted || code < from || code > to || code.length !== from.length) return false;
  return family === 'icd10pcs' || patternOf(code) === patternOf(from);
}

/** Larger for a range that holds more codes. */
export function breadth({ family, from, to }: CodeRange): number {
  if (from === to) return 0;
  const number = (code: string): number =>
    family === 'icd10pcs' ? Number.parseInt(code, 36) : Number(code.replace(/\D/g, ''));
  return number(to) - number(from);
}

/** Whether two lists of codes name one service. A service type is ignored in a list that has a more specific code. */
export function sameService(a: readonly Code[], b: readonly Code[]): boolean {
  const theirs = new Set(servicesNamed(b));
  return servicesNamed(a).some((service) => theirs.has(service));
}

/** Whether a kind of code names only a kind of care, and not one service. */
export const isBroad = ({ family }: Pick<ServiceKey, 'family'>): boolean =>
  family === 'service_type' || family === 'revenue';

/** The keys of these codes. A service type or a revenue code counts only where there is nothing more specific. */
export function specificKeys(codes: readonly Code[]): ServiceKey[] {
  const keys = codes.flatMap((code) => serviceKey(code) ?? []);
  const specific = keys.filter((key) => !isBroad(key));
  return specific.length ? specific : keys;
}

export const servicesNamed = (codes: readonly Code[]): string[] =>
  specificKeys(codes).map(({ family, code }) => `${family} ${code}`);

/** Whether any of these ranges holds a code. */
export const inAnyRange = (key: ServiceKey, ranges: readonly CodeRange[]): boolean =>
  ranges.some((range) => inRange(key, range));

const FAMILY_NAMES: Readonly<Record<Family, string>> = {
  procedure: '',
  icd10pcs: '',
  ndc: 'NDC ',
  rxnorm: 'RxNorm ',
  revenue: 'revenue code ',
  service_type: 'service type ',
};

export const describeRange = ({ family, from, to }: CodeRange): string =>
  `${FAMILY_NAMES[family]}${from}${to === from ? '' : `-${to}`}`;
