// Writes the CQL that fills a policy's questions from the patient's record. It follows the rules by which the server
// reads the same records in a request, but counts a look-back from today, since an app has no service date.

import { spellingsOf } from '../../fhir/code-systems.js';
import { SYSTEM } from '../../fhir/systems.js';
import { measured, plainUnit } from '../policies/comparison.js';
import { spanOf, TABULAR } from '../policies/diagnoses.js';
import type { ClinicalSource, Question } from '../policies/policy.js';
import type { Code } from '../policies/service-codes.js';

const quoted = (text: string): string => `'${text.replace(/[\\']/g, '\\$&')}'`;
const listOf = (texts: readonly string[]): string => `{ ${[...new Set(texts)].map(quoted).join(', ')} }`;

/** The units in which results are commonly recorded. Those that convert to a question's unit by a factor are used. */
const COMMON_UNITS =
  'kg g mg [lb_av] [oz_av] m cm mm [in_i] [ft_i] mm[Hg] kPa g/L g/dL mg/dL mg/L L mL /h /min h min d wk'.split(
    ' ',
  );

function numberIn(unit: string | undefined): string {
  if (!unit) return 'Q.value.value';
  const cases = [...new Set([unit, plainUnit(unit), ...COMMON_UNITS])].flatMap((code) => {
    const factor = code === plainUnit(unit) ? 1 : measured({ value: 1, system: SYSTEM.ucum, code }, unit);
    // CQL's decimals have eight places.
    if (!factor || factor < 0.0001) return [];
    return [
      `when ${quoted(code)} then ${factor === 1 ? 'Q.value.value' : `Round(Q.value.value * ${factor.toFixed(8)}, 4)`}`,
    ];
  });
  return `case Coalesce(Q.code.value, Q.unit.value) ${cases.join(' ')} else null end`;
}

function isUnderInCql(listed: string): string {
  const { pattern, from, to } = spanOf(listed);
  const inRange =
    from && to
      ? ` and Place(C) >= ${quoted(from)} and Substring(Place(C), 0, ${to.length}) <= ${quoted(to)}`
      : '';
  return `(Matches(Plain(C), ${quoted(pattern.source)})${inRange})`;
}

/** A diagnosis without its dot, and its place in the tabular list, as `diagnoses.ts` has them. */
const DIAGNOSIS_FUNCTIONS = `define function Plain(C FHIR.Coding): ReplaceMatches(Upper(C.code.value), '[.]', '')

define function Place(C FHIR.Coding):
  (case Substring(Plain(C), 0, 3)
${Object.entries(TABULAR)
  .map(([category, place]) => `    when '${category}' then '${place}'`)
  .join('\n')}
    else Substring(Plain(C), 0, 3) + '0'
  end) & Substring(Plain(C), 3)`;

function isCoded(concept: string, codes: readonly Code[]): string {
  const tests = [...new Set(codes.map(({ system }) => system))].map((system) => {
    const own = codes.filter((each) => each.system === system).map(({ code }) => code);
    const isListed =
      system === SYSTEM.icd10cm
        ? `(${own.map(isUnderInCql).join(' or ')})`
        : `C.code.value in ${listOf(own)}`;
    return `(C.system.value in ${listOf(spellingsOf(system))} and ${isListed})`;
  });
  return `exists ((${concept}.coding) C where ${tests.join(' or ')})`;
}

const DRUG = '(R.medication as FHIR.CodeableConcept)';
const dateOf = (element: string): string =>
  `Coalesce((R.${element} as FHIR.dateTime).value, (R.${element} as FHIR.Period)."end".value, (R.${element} as FHIR.Period)."start".value)`;

/** A retrieve, with what a record in it must meet, and where its date is. */
function retrieveOf({
  kind,
  codes,
  withinDays,
}: ClinicalSource): readonly [from: string, where: string, date: string] {
  switch (kind) {
    case 'observation':
      return [
        codes.map(({ code }) => `[Observation: "LOINC ${code}"]`).join(' union '),
        "R.status.value in { 'final', 'amended', 'corrected' }",
        `Coalesce(${dateOf('effective')}, (R.effective as FHIR.instant).value, R.issued.value)`,
      ];
    case 'condition': {
      const isActive =
        "not exists (R.clinicalStatus.coding S where S.code.value in { 'inactive', 'remission', 'resolved' }) and R.abatement is null";
      const isConfirmed = "not exists (R.verificationStatus.coding S where S.code.value != 'confirmed')";
      return [
        '[Condition]',
        [isCoded('R.code', codes), isConfirmed, ...(withinDays ? [] : [isActive])].join('\n      and '),
        `Coalesce(${dateOf('onset')}, R.recordedDate.value)`,
      ];
    }
    case 'procedure':
      return [
        '[Procedure]',
        `${isCoded('R.code', codes)}\n      and R.status.value = 'completed'`,
        dateOf('performed'),
      ];
    default:
      return [
        '[MedicationRequest]',
        [
          isCoded(DRUG, codes),
          "R.status.value in { 'active', 'on-hold', 'completed', 'stopped' }",
          "not (R.intent.value in { 'proposal', 'option' })",
          'R.doNotPerform.value is not true',
        ].join('\n      and '),
        'R.authoredOn.value',
      ];
  }
}

function definitionsOf({ id, type, unit }: Question, source: ClinicalSource): string {
  const [from, where, date] = retrieveOf(source);
  const recent = source.withinDays
    ? `\n      and date from Recorded in Interval[Today() - ${source.withinDays} days, Today()]`
    : '';
  const value =
    type === 'number'
      ? `, amount: Coalesce((R.value as FHIR.Quantity) Q where Q.comparator is null return ${numberIn(unit)}, ToDecimal((R.value as FHIR.integer).value))`
      : '';
  const records = `"Records for ${id}"`;
  // A record that is absent is no answer of no.
  const answer =
    { number: `Last(${records}).amount`, date: `date from Last(${records}).recorded` }[type as string] ??
    `if exists ${records} then true else null`;
  return `define ${records}:
  (${from}) R
    let Recorded: ${date}
    where ${where}${recent}
    return all { recorded: Recorded${value} }
    sort by recorded

define "${expressionFor(id)}": ${answer}`;
}

export const expressionFor = (id: string): string => `Answer to ${id}`;

/** Undefined if no question is filled from the record. */
export function prefillCql(
  name: string,
  questions: readonly Question[],
): ((version: string) => string) | undefined {
  const definitions = questions.flatMap((question) =>
    question.from ? [definitionsOf(question, question.from)] : [],
  );
  const codes = new Set(
    questions.flatMap(({ from }) => (from?.kind === 'observation' ? from.codes.map(({ code }) => code) : [])),
  );
  if (definitions.length === 0) return undefined;
  return (version) =>
    `${[
      `library ${name} version '${version}'`,
      "using FHIR version '4.0.1'",
      "include FHIRHelpers version '4.0.1'",
      ...(codes.size
        ? [
            `codesystem "LOINC": '${SYSTEM.loinc}'`,
            [...codes].map((code) => `code "LOINC ${code}": '${code}' from "LOINC"`).join('\n'),
          ]
        : []),
      'context Patient',
      ...(definitions.some((text) => text.includes('Plain(C)')) ? [DIAGNOSIS_FUNCTIONS] : []),
      ...definitions,
    ].join('\n\n')}\n`;
}
