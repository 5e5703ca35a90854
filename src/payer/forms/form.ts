// The plan's DTR forms: Questionnaires with their CQL libraries and value sets, read from the plan folder and checked.

import type { Library, Questionnaire, QuestionnaireItem, ValueSet } from '@medplum/fhirtypes';
import { extensionOf } from '../../fhir/elements.js';
import { nonEmpty } from '../../fhir/json.js';
import { SDC } from '../../fhir/systems.js';
import { OFFER_ID } from '../policies/policy.js';

export const ADAPTIVE = `${SDC}questionnaireAdaptive`;
export const CQF_LIBRARY = 'http://hl7.org/fhir/StructureDefinition/cqf-library';
/** Where a form keeps the ELM of an inline CQL expression. */
export const INLINE_ELM = 'http://hl7.org/fhir/us/davinci-dtr/StructureDefinition/alternativeExpression';

export type Versioned<T> = T & { url: string; version: string };

/** A Questionnaire with its sub-questionnaires in place and its references pinned, and all that it needs. */
export type Form = Readonly<{
  questionnaire: Versioned<Questionnaire>;
  libraries: readonly Versioned<Library>[];
  /** A value set has an `expansion` if it could be expanded. */
  valueSets: readonly Versioned<ValueSet>[];
  /** A sentence for each value set that the form names and the plan folder cannot supply. */
  lacks: readonly string[];
  /** Whether it was made from a policy's questions. */
  isGenerated?: boolean;
}>;

/** The last question of an adaptive form whose answers meet the criteria (spec-41). */
export const OFFER: QuestionnaireItem = {
  linkId: OFFER_ID,
  text: 'These answers meet the criteria. Request the prior authorization now?',
  type: 'boolean',
};

/** What answers are validated against. A generated form hides questions to save work, and an answer to one is no fault. */
export function forValidation(form: Form): Versioned<Questionnaire> {
  const { questionnaire, isGenerated } = form;
  const { item = [] } = questionnaire;
  const own = isGenerated ? item.map(({ enableWhen, enableBehavior, ...rest }) => rest) : item;
  return { ...questionnaire, item: nonEmpty(isAdaptive(form) ? [...own, OFFER] : own) };
}

export const canonicalOf = ({ url, version }: Versioned<object>): string => `${url}|${version}`;

export const isAdaptive = ({ questionnaire }: Form): boolean =>
  extensionOf(questionnaire, ADAPTIVE) !== undefined;

export function itemsUnder({ item = [] }: Readonly<{ item?: QuestionnaireItem[] }>): QuestionnaireItem[] {
  return item.flatMap((child) => [child, ...itemsUnder(child)]);
}

type Named = Readonly<{ url?: string; version?: string; status?: string }>;

/** Resolves a canonical: to the named version, or for a bare URL to the highest active version, or else the highest. */
export function pick<T>(all: readonly T[], canonical: string, named: (item: T) => Named): T | undefined {
  const [url, version] = canonical.split('|');
  const rank = (item: T): number => (named(item).status === 'active' ? 1 : 0);
  return all
    .filter((item) => named(item).url === url && (version === undefined || named(item).version === version))
    .sort(
      (a, b) =>
        rank(b) - rank(a) ||
        (named(b).version ?? '').localeCompare(named(a).version ?? '', 'en', { numeric: true }),
    )[0];
}
