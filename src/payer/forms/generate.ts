// Makes a policy's Questionnaire, value sets and prefill CQL from its questions.

import type { Extension, Questionnaire, QuestionnaireItem, ValueSet } from '@medplum/fhirtypes';
import { present } from '../../fhir/elements.js';
import { nonEmpty } from '../../fhir/json.js';
import { CORE, SDC, SYSTEM } from '../../fhir/systems.js';
import { isUcum } from '../../validation/compare.js';
import type { Policy, Question } from '../policies/policy.js';
import { enableWhenOf } from './enable-when.js';
import { ADAPTIVE, CQF_LIBRARY, type Versioned } from './form.js';
import { expressionFor, prefillCql } from './prefill-cql.js';
import { hashOf } from './sources.js';

/** Where forms are made for a plan that has no `canonical_base`. A canonical is a name, and is never fetched. */
export const DEFAULT_BASE = 'http://payer-facade.invalid';

export const formUrlOf = ({ id }: Policy, base = DEFAULT_BASE): string => `${base}/Questionnaire/${id}`;

const TYPES = {
  number: 'decimal',
  'yes-no': 'boolean',
  choice: 'choice',
  date: 'date',
  text: 'text',
} as const;

const versionOf = (content: unknown): string => hashOf(content).slice(0, 8);

/** A name for machines, which begins with a capital letter. */
const nameOf = (id: string): string =>
  id
    .replace(/^(?=\d)/, 'policy-')
    .replace(/(?:^|[^A-Za-z0-9]+)(.|$)/g, (_, letter: string) => letter.toUpperCase());

export type Generated = Readonly<{
  questionnaire: Questionnaire & Readonly<{ version: string }>;
  valueSets: readonly Versioned<ValueSet>[];
  cql?: string;
}>;

export function generateForm(policy: Policy, base = DEFAULT_BASE): Generated {
  const { id = '', name: title, description, questions = [], adaptive } = policy;
  const partId = (question: Question): string => `${id}.${question.id.replaceAll('_', '-')}`;
  const systemOf = (question: Question): string => `${base}/CodeSystem/${partId(question)}`;
  const valueSetOf = (question: Question): string => `${base}/ValueSet/${partId(question)}`;
  const library = `${nameOf(id)}Prefill`;
  const write = prefillCql(library, questions);
  const libraryUrl = write && `${base}/Library/${library}`;
  const libraryVersion = versionOf(write?.('') ?? '');

  const choices = questions.flatMap((question) => {
    const concept = question.options?.map(({ code, text }) => ({ code, display: text }));
    const common = {
      version: versionOf([question.text, concept]),
      name: nameOf(partId(question)),
      title: question.text,
      status: 'active',
    } as const;
    return concept ? [{ question, concept, common }] : [];
  });

  const itemOf = (question: Question): QuestionnaireItem => {
    const { id: linkId, text, type, unit, multiple, required, from } = question;
    const extension = present<Extension>([
      from && {
        url: `${SDC}initialExpression`,
        valueExpression: { language: 'text/cql', expression: `"${library}"."${expressionFor(linkId)}"` },
      },
      unit && {
        url: `${CORE}questionnaire-unit`,
        valueCoding: isUcum(unit) ? { system: SYSTEM.ucum, code: unit } : { display: unit },
      },
    ]);
    return {
      extension: nonEmpty(extension),
      linkId,
      // An answer that is typed has no date, so the question itself says how recent it must be.
      text: from?.withinDays ? `${text} (in the ${from.withinDays} days before the service)` : text,
      type: TYPES[type],
      ...(adaptive ? {} : enableWhenOf(policy, question, systemOf)),
      required,
      repeats: multiple,
      answerValueSet: type === 'choice' ? valueSetOf(question) : undefined,
    };
  };

  const escaped = title.replace(/[<>&"]/g, (character) => `&#${character.charCodeAt(0)};`);
  const questionnaire: Questionnaire = {
    resourceType: 'Questionnaire',
    id,
    text: { status: 'generated', div: `<div xmlns="http://www.w3.org/1999/xhtml">${escaped}</div>` },
    extension: nonEmpty(
      present<Extension>([
        adaptive && { url: ADAPTIVE, valueBoolean: true },
        libraryUrl && { url: CQF_LIBRARY, valueCanonical: `${libraryUrl}|${libraryVersion}` },
      ]),
    ),
    url: formUrlOf(policy, base),
    name: nameOf(id),
    title,
    status: 'active',
    subjectType: ['Patient'],
    description: description?.trim() || undefined,
    item: questions.map(itemOf),
  };
  const version = versionOf([questionnaire, choices.map(({ common }) => common.version)]);
  return JSON.parse(
    JSON.stringify({
      questionnaire: { ...questionnaire, version },
      valueSets: choices.map(({ question, concept, common }) => ({
        resourceType: 'ValueSet',
        url: valueSetOf(question),
        ...common,
        compose: { include: [{ system: systemOf(question), concept }] },
      })),
      cql: write?.(libraryVersion),
    } satisfies Generated),
  );
}
