import type { Expression, Questionnaire } from '@medplum/fhirtypes';
import { isObject } from '../../fhir/json.js';
import type { FileProblem } from '../../platform/errors.js';
import { translate } from './cql.js';
import { DEFAULT_MODEL } from './cql-text.js';
import { FHIR_HELPERS } from './fhir-helpers.js';
import { INLINE_ELM } from './form.js';
import { type LinkedLibrary, withNeeds } from './libraries.js';
import type { Place } from './sources.js';

/** Every object inside a value, itself included. */
export function* objectsIn(value: unknown): Generator<Record<string, unknown>> {
  if (isObject(value)) yield value;
  if (typeof value === 'object' && value !== null)
    for (const child of Object.values(value)) yield* objectsIn(child);
}

const NAME = '(?:"([^"]+)"|([A-Za-z_]\\w*))';
const REFERENCE = new RegExp(`^\\s*(?:${NAME}\\.)?${NAME}\\s*$`);

/**
 * The ELM for an expression that only names a statement. A string says that none has the name. Undefined:
 * translate it.
 */
function reference(
  { language, expression = '' }: Expression,
  libraries: readonly LinkedLibrary[],
): object | string | undefined {
  const parts = REFERENCE.exec(expression);
  if ((!parts && language === 'text/cql') || /^\s*(true|false|null)\s*$/.test(expression)) return undefined;
  const [library, name] = [parts?.[1] ?? parts?.[2], parts?.[3] ?? parts?.[4] ?? expression];
  const among = libraries.filter(
    ({ cql, resource }) => !library || cql.name === library || resource.name === library,
  );
  // The qualifier is no library's name, so the expression may be a path such as Patient.gender.
  if (among.length === 0 && parts?.[2]) return undefined;
  const owner = among.find(({ elm }) => elm.statements.some((statement) => statement.name === name));
  return owner
    ? { type: 'ExpressionRef', libraryName: owner.cql.name, name }
    : `no library of the form${library ? ` named ${library}` : ''} defines "${name}"`;
}

/** Wraps an expression in a CQL library, for the FHIR version of the libraries that it names, or else the form's. */
function libraryAround(expression: string, roots: readonly LinkedLibrary[]): string {
  const named = roots.filter(({ cql }) => expression.includes(cql.name));
  const model = [...named, ...roots].find((logic) => logic.model)?.model ?? DEFAULT_MODEL;
  const helpers = withNeeds(roots).filter(
    (logic) => logic.cql.name === FHIR_HELPERS && logic.model === model,
  );
  return [
    `library Inline using FHIR version '${model}'`,
    ...[...new Set([...named, ...helpers])].map(
      ({ cql }) => `include "${cql.name}"${cql.version ? ` version '${cql.version}'` : ''}`,
    ),
    'context Patient',
    `define Result: ${expression}`,
  ].join('\n');
}

/** Checks a form's CQL expressions against its libraries, and puts the ELM beside each (spec-96). */
export async function addInlineElm(
  form: Questionnaire,
  roots: readonly LinkedLibrary[],
  place: Place,
  problems: FileProblem[],
): Promise<void> {
  const libraries = withNeeds(roots);
  const expressions = [...objectsIn(form)].filter(
    ({ language, expression }) => /^text\/cql/.test(String(language)) && expression,
  ) as unknown as Expression[];
  const compound = expressions.filter((each) => reference(each, libraries) === undefined);
  const translated = await translate(
    compound.map(({ expression = '' }) => libraryAround(expression, roots)),
    libraries.map(({ cql }) => cql),
  );
  for (const each of expressions) {
    const elm = translated[compound.indexOf(each)];
    const result =
      reference(each, libraries) ?? elm?.errors[0]?.message ?? elm?.statements.at(-1)?.expression;
    if (typeof result === 'string')
      problems.push(place.at(JSON.stringify(each.expression), `${each.expression}: ${result}`));
    const others = (each.extension ?? []).filter(({ url }) => !/alternative-?expression/i.test(url));
    each.extension = [
      ...others,
      {
        url: INLINE_ELM,
        valueExpression: {
          language: 'application/elm+json' as Expression['language'],
          expression: JSON.stringify(result),
        },
      },
    ];
  }
}
