// Finds observations, conditions, procedures and medications among those that came with a request.

import type { Answer } from '../../fhir/answers.js';
import { addDays, type Day, earliest, latest } from '../../fhir/dates.js';
import { dottedDiagnosis, isWellFormedDiagnosis, plainDiagnosis } from '../../fhir/elements.js';
import { SYSTEM } from '../../fhir/systems.js';
import { getOrAdd } from '../../platform/maps.js';
import {
  compare,
  type Days,
  describeAnswer,
  type Finding,
  judged,
  limitsOf,
  measured,
  UNKNOWN,
} from './comparison.js';
import { isUnder } from './diagnoses.js';
import type { ClinicalSource, Comparison, Question } from './policy.js';
import { type Code, serviceKey } from './service-codes.js';

/** Something that the patient's record says is so. What was refuted, cancelled or entered in error is not one. */
export type ClinicalRecord = Readonly<{
  kind: ClinicalSource['kind'];
  codes: readonly Code[];
  /** The first and last days on which it may have happened. Both are absent if it has no date. */
  start?: Day;
  end?: Day;
  /** Whether it went on over those days, as a course of a drug does. Otherwise its date is only known so roughly. */
  lasted?: boolean;
  /** The time as it was written, which orders the results of one day. */
  at?: string;
  values?: readonly Answer[];
  /** Whether a condition has ended. */
  isOver?: boolean;
  /** Whether it is only suspected or preliminary. It can then count against a request, and never for it. */
  isTentative?: boolean;
}>;

/** The part of a case that these tests read. `records` is absent where no request is at hand, as for an order. */
export type Chart = Days & Readonly<{ records?: readonly ClinicalRecord[]; allDiagnoses: readonly string[] }>;

function isSameCode(given: Code, wanted: Code): boolean {
  if (wanted.system === SYSTEM.icd10cm)
    return given.system === wanted.system && isUnder(plainDiagnosis(given.code), wanted.code);
  const [ours, theirs] = [serviceKey(wanted), serviceKey(given)];
  return ours
    ? ours.family === theirs?.family && ours.code === theirs.code
    : given.system === wanted.system && given.code === wanted.code;
}

/** `maybe` is a record that a person could count: one that is tentative, or whose date leaves it open. */
function standing(record: ClinicalRecord, { withinDays }: ClinicalSource, on: Days): 'yes' | 'maybe' | 'no' {
  const { start, end = start, lasted, isOver, isTentative } = record;
  const sure = isTentative ? 'maybe' : 'yes';
  if (start && start > on.today) return 'maybe';
  if (withinDays === undefined) return isOver ? 'no' : sure;
  const [from, to] = [addDays(on.day, -withinDays), earliest(on.day, on.today)];
  if (!start || !end) return 'maybe';
  if (end < from) return 'no';
  return start <= to && (lasted || start >= from) ? sure : 'maybe';
}

type Matches = Readonly<{
  sure: readonly ClinicalRecord[];
  maybe: readonly ClinicalRecord[];
  isKindSent: boolean;
  /** Whether a record of the kind has no code in a system that the source names, and so could be anything. */
  hasUncoded: boolean;
}>;

const NO_MATCHES: Matches = { sure: [], maybe: [], isKindSent: false, hasUncoded: false };

const searched = new WeakMap<readonly ClinicalRecord[], Map<ClinicalSource, Map<Day, Matches>>>();

const familyOf = (code: Code): string => serviceKey(code)?.family ?? code.system;

/** Kept for each service date, as every item of a request searches the same records. */
function matchesIn(chart: Chart, source: ClinicalSource): Matches {
  const { records, day } = chart;
  if (!records?.length) return NO_MATCHES;
  const bySource = searched.get(records) ?? new Map<ClinicalSource, Map<Day, Matches>>();
  searched.set(records, bySource);
  return getOrAdd(
    getOrAdd(bySource, source, () => new Map<Day, Matches>()),
    day,
    () => {
      const ofKind = records.filter(({ kind }) => kind === source.kind);
      const named = ofKind.filter(({ codes }) =>
        codes.some((given) => source.codes.some((wanted) => isSameCode(given, wanted))),
      );
      const that = (wanted: string): ClinicalRecord[] =>
        named.filter((record) => standing(record, source, chart) === wanted);
      const families = source.codes.map(familyOf);
      return {
        sure: latestOf(that('yes')),
        maybe: that('maybe'),
        isKindSent: ofKind.length > 0,
        hasUncoded: ofKind.some(({ codes }) => !codes.some((code) => families.includes(familyOf(code)))),
      };
    },
  );
}

/** The latest results, with any that may be later though it does not count. They must agree. */
function latestResults(chart: Chart, source: ClinicalSource): ClinicalRecord[] {
  const { sure, maybe } = matchesIn(chart, source);
  const [first] = sure;
  return first
    ? [...sure, ...maybe.filter(({ start, end = start }) => !end || end >= (first.start ?? ''))]
    : [];
}

/** The records that no other is known to follow. */
function latestOf(records: readonly ClinicalRecord[]): ClinicalRecord[] {
  const last = records.reduce((day, { start = '' }) => latest(day, start), '');
  const candidates = records.filter(({ start, end = start }) => !end || end >= last);
  const times = candidates.map(({ at = '' }) => (at.includes('T') ? Date.parse(at) : Number.NaN));
  const newest = times.reduce((a, b) => Math.max(a, b), Number.NEGATIVE_INFINITY);
  return Number.isNaN(newest) ? candidates : candidates.filter((_, index) => times[index] === newest);
}

/** The request's own diagnoses are conditions too, of no known date. */
const diagnosesUnder = ({ kind, codes }: ClinicalSource, { allDiagnoses }: Chart): string[] =>
  kind === 'condition'
    ? allDiagnoses.filter((code) =>
        codes.some((wanted) => isSameCode({ system: SYSTEM.icd10cm, code }, wanted)),
      )
    : [];

const dated = ({ start }: ClinicalRecord, text: string): string => (start ? `${text} on ${start}` : text);

/** Whether the request shows such a record. It shows that there is none only if it lists others of the kind. */
function testPresence(source: ClinicalSource, chart: Chart): Finding {
  const { sure, maybe, isKindSent, hasUncoded } = matchesIn(chart, source);
  const [record] = sure;
  if (record) return judged(true, dated(record, record.codes.map(({ code }) => code).join(', ')));
  const diagnoses = diagnosesUnder(source, chart);
  const stated = source.withinDays === undefined && diagnoses.find(isWellFormedDiagnosis);
  if (stated) return judged(true, dottedDiagnosis(stated));
  if (maybe.length + diagnoses.length > 0)
    return { result: 'unknown', found: 'one that is unconfirmed, or not dated in that time' };
  if (hasUncoded) return { result: 'unknown', found: 'one without a code that can be compared' };
  const isListed =
    source.kind === 'condition'
      ? isKindSent ||
        (chart.records &&
          chart.allDiagnoses.length > 0 &&
          chart.allDiagnoses.every(isWellFormedDiagnosis) &&
          source.codes.some(({ system }) => system === SYSTEM.icd10cm))
      : source.kind !== 'observation' && isKindSent;
  return isListed ? judged(false, 'none') : UNKNOWN;
}

const sources = new WeakMap<readonly string[], ClinicalSource>();

/** Whether a Condition that came with a request is, or may be, one of some diagnoses. */
export function hasConditionUnder(listed: readonly string[], chart: Chart): boolean {
  const source = sources.get(listed) ?? {
    kind: 'condition',
    codes: listed.map((code) => ({ system: SYSTEM.icd10cm, code })),
  };
  sources.set(listed, source);
  const { sure, maybe } = matchesIn(chart, source);
  return sure.length + maybe.length > 0;
}

/** A result's number in a unit. Without a unit to convert to, it is taken as it stands. */
const numberIn = (value: Answer, unit: string | undefined): number | undefined =>
  unit === undefined && typeof value === 'object' && value.comparator === undefined
    ? measured(value.value as Answer, undefined)
    : measured(value, unit);

/** Tests the latest result, or without anything to compare whether there is a record at all. */
export function testRecord(test: Comparison & Readonly<{ source: ClinicalSource }>, chart: Chart): Finding {
  const { source, values, bounds, unit } = test;
  if (!values && limitsOf(bounds).length === 0) return testPresence(source, chart);
  const results = latestResults(chart, source);
  const found = results
    .slice(0, 5)
    .map((record) => dated(record, record.values?.map(describeAnswer).join(', ') || 'no value'))
    .join('; ');
  const [result, another] = new Set(
    results.map(({ values: given = [] }) => {
      const numbers = given.flatMap((value) => numberIn(value, unit) ?? []);
      return compare({ values, bounds }, values ? given : numbers, chart).result;
    }),
  );
  return result ? { result: another ? 'unknown' : result, found: found.slice(0, 200) } : UNKNOWN;
}

/** The answers that a request's records give to a question. A record that is absent is no answer of no. */
export function answersFrom({ type, unit, from }: Question, chart: Chart): Answer[] {
  if (!from) return [];
  if (type === 'yes-no') return testPresence(from, chart).result === 'met' ? [true] : [];
  const records = type === 'date' ? matchesIn(chart, from).sure : latestResults(chart, from);
  const given = records.map(({ start, end = start, lasted, values: [value] = [] }) => {
    if (type === 'date')
      return lasted && end ? earliest(end, chart.today) : start === end ? start : undefined;
    return value === undefined ? undefined : numberIn(value, unit);
  });
  const [answer, ...others] = new Set(given);
  return answer === undefined || others.length > 0 ? [] : [answer];
}
