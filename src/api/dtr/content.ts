import type { Library, Parameters, Questionnaire, ValueSet } from '@medplum/fhirtypes';
import { z } from 'zod';
import { choiceOf, nonEmpty, objectOf, quote } from '../../fhir/json.js';
import { orNotFound, Refusal } from '../../fhir/outcome.js';
import { pick } from '../../payer/forms/form.js';
import { hashOf } from '../../payer/forms/sources.js';
import { plainParameters } from '../../profiles/message.js';
import { parseWith } from '../http/body.js';
import { fhirInput, type Validated } from '../http/fhir-input.js';
import { type Access, defineOperation, type Exchange, type Operation } from '../http/operation.js';
import { following, pageOf, param, searchQuery, searchset } from '../http/search.js';
import type { DtrDeps } from './deps.js';
import { writeQuestionnaire, writeValueSet } from './write-form.js';

type Artifact = Questionnaire | Library | ValueSet;
type Type = Artifact['resourceType'];

const access = (type: Type, letter: string): Access => ({
  roles: ['provider', 'admin'],
  scopes: [`system/${type}.${letter}`],
});

/**
 * The artifacts of a type, with unique ids: the first keeps its author's id, and others get a hash of the
 * canonical.
 */
function artifactsOf(
  type: Type,
  exchange: Exchange,
  deps: DtrDeps,
): Readonly<{ id: string; source: Artifact; write(): Artifact }>[] {
  const { current, former, libraries, valueSets } = deps.forms;
  const isNewest = (form: (typeof current)[number]): number =>
    Number(deps.forms.find(form.questionnaire.url) === form);
  const entries: (readonly [Artifact, () => Artifact])[] =
    type === 'Questionnaire'
      ? [...current.toSorted((a, b) => isNewest(b) - isNewest(a)), ...former].map((form) => [
          form.questionnaire,
          () => writeQuestionnaire(form, exchange, deps),
        ])
      : type === 'Library'
        ? libraries.map((library) => [library, () => library])
        : valueSets.map((valueSet) => [valueSet, () => writeValueSet(valueSet, exchange.receivedAt, 0)]);
  const taken = new Set<string>();
  return entries.map(([source, write]) => {
    const id =
      source.id && !taken.has(source.id) ? source.id : hashOf([source.url, source.version]).slice(0, 24);
    taken.add(id);
    return { id, source, write: () => ({ ...write(), id }) };
  });
}

const read = (type: Type): Operation<DtrDeps> =>
  defineOperation({
    id: `dtr.read${type}`,
    summary: `Read a ${type}`,
    route: `GET [base]/${type}/{id}`,
    access: access(type, 'r'),
    capability: { resource: type, interaction: 'read' },
    responses: { 200: `The ${type}.`, 404: 'There is none.' },
    handle(call, deps) {
      const found = artifactsOf(type, call, deps).find(({ id }) => id === call.params.id);
      return { body: orNotFound(found, `No ${type} has this id.`).write() };
    },
  });

const QUERY = searchQuery({
  _id: param.token,
  url: z.string().optional().describe('uri'),
  version: param.token,
  status: param.token,
  name: z.string().optional().describe('string'),
});

const search = (type: Type): Operation<DtrDeps> =>
  defineOperation({
    id: `dtr.search${type}`,
    summary: `Search ${type} resources`,
    route: `GET [base]/${type}`,
    access: access(type, 's'),
    query: QUERY,
    capability: { resource: type, interaction: 'search-type' },
    responses: { 200: 'A searchset.' },
    async handle(call, deps) {
      const { _id, status, name = '', _count, _cursor } = call.query;
      const { forms } = deps;
      const [url, version = call.query.version] = forms.canonical(call.query.url ?? '').split('|');
      const all = artifactsOf(type, call, deps).filter(
        ({ id, source }) =>
          [
            [_id, id],
            [url, forms.canonical(source.url ?? '')],
            [version, source.version],
            [status, source.status],
          ].every(([wanted, own]) => !wanted || wanted === own) &&
          (source.name ?? '').toLowerCase().startsWith(name.toLowerCase()),
      );
      const [page, next] = await pageOf(following(all, _cursor), _count, deps, ({ id }) => id);
      const resources = page.map(({ write }) => write());
      return { body: searchset(call, resources, next) };
    },
  });

const whole = z.coerce.number().int().min(0);
const EXPAND = z.object({
  url: z.string(),
  valueSetVersion: z.string().optional(),
  filter: z.string().default(''),
  offset: whole.default(0),
  count: whole.optional(),
});

const EXPAND_BODY = fhirInput<Parameters>(plainParameters('expand'), 'small');

const expand = (method: 'GET' | 'POST'): Operation<DtrDeps> =>
  defineOperation<DtrDeps, Validated<Parameters> | undefined>({
    id: method === 'GET' ? 'dtr.expand' : 'dtr.expandByPost',
    summary: "Expand one of the plan's value sets",
    route: `${method} [base]/ValueSet/$expand`,
    access: access('ValueSet', 'r'),
    storesNothing: true,
    input: method === 'POST' ? EXPAND_BODY : undefined,
    capability: {
      resource: 'ValueSet',
      operation: { name: 'expand', definition: 'http://hl7.org/fhir/OperationDefinition/ValueSet-expand' },
    },
    responses: {
      200: 'The ValueSet, expanded.',
      404: 'There is no such value set.',
      422: 'It cannot be expanded offline.',
    },
    handle({ body, request, receivedAt }, { forms }) {
      const given = (body?.resource.parameter ?? []).map((each) => [
        each.name,
        choiceOf(objectOf(each), 'value')?.[1],
      ]);
      const { url, valueSetVersion, filter, offset, count } = parseWith(
        EXPAND,
        { ...request.query, ...Object.fromEntries(given) },
        'The parameter',
      );
      const canonical = valueSetVersion ? `${url.split('|')[0]}|${valueSetVersion}` : url;
      const valueSet = pick(forms.valueSets, forms.canonical(canonical), (each) => ({
        ...each,
        url: forms.canonical(each.url),
      }));
      if (!valueSet) throw Refusal.notFound(`This plan has no value set ${quote(canonical)}.`);
      if (!valueSet.expansion)
        throw Refusal.of(
          422,
          'not-supported',
          'This value set needs a code system that this server does not hold.',
        );
      const all = (valueSet.expansion.contains ?? []).filter(({ code, display = '' }) =>
        `${code} ${display}`.toLowerCase().includes(filter.toLowerCase()),
      );
      const contains = nonEmpty(all.slice(offset, count === undefined ? undefined : offset + count));
      const parameter = filter ? [{ name: 'filter', valueString: filter }] : undefined;
      return {
        body: {
          ...valueSet,
          expansion: {
            timestamp: receivedAt.toISOString(),
            total: all.length,
            offset: offset || count !== undefined ? offset : undefined,
            parameter,
            contains,
          },
        },
      };
    },
  });

export const CONTENT_OPERATIONS: readonly Operation<DtrDeps>[] = [
  expand('GET'),
  expand('POST'),
  ...(['Questionnaire', 'Library', 'ValueSet'] as const).flatMap((type) => [read(type), search(type)]),
];
