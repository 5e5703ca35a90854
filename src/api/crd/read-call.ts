import { objectOf, quote, valuesAt } from '../../fhir/json.js';
import { sourceReader } from '../../fhir/json-source.js';
import { Refusal } from '../../fhir/outcome.js';
import { HOOK_RESOURCE } from '../../profiles/crd-messages.js';
import { RELEASES, type Release } from '../../profiles/releases.js';
import type { Issue } from '../../validation/issue.js';
import { JSON_TYPES, jsonSchemaOf, parseWith, readJson, requireAtMost } from '../http/body.js';
import { isLenient } from '../http/leniency.js';
import type { CommonDeps, Exchange, Input } from '../http/operation.js';
import { type CallSchemas, callSchemas, type HookCall } from './call.js';
import { type EhrResource, resourcesAt } from './ehr-resource.js';
import { DIALECTS, type Hook, ORDER_TYPES } from './hooks.js';
import { refusalOf, type ValidatedResource, validateResource } from './validate-resource.js';

export type ValidCall = Readonly<{ call: HookCall; supplied: readonly EhrResource[]; lenient: boolean }>;

const VERSION = 'davinci-crd.requestedVersion';

/** The release that the call asks for wins, then the client's registered release, then what the call's shape shows. */
function releasesFor(json: unknown, { fixedBase, releases }: Exchange): readonly Release[] {
  const asked = objectOf(objectOf(json).extension)[VERSION] ?? undefined;
  const served = fixedBase ? [fixedBase] : RELEASES;
  if (asked === undefined)
    return releases.length > 1 && valuesAt(json, 'context.order').length ? ['2.0'] : releases;
  const release = served.find((each) => typeof asked === 'string' && `${asked}.`.startsWith(`${each}.`));
  if (!release)
    throw Refusal.of(
      400,
      'not-supported',
      `This endpoint speaks CRD ${served.join(', ')}, not ${quote(asked)}.`,
      `extension.${VERSION}`,
    );
  return [release];
}

function resourcesIn(json: unknown, bytes: Buffer): EhrResource[] {
  const sourceOf = sourceReader(bytes);
  const [context, prefetch] = [objectOf(objectOf(json).context), objectOf(objectOf(json).prefetch)];
  const tasks = Array.isArray(context.fulfillmentTasks) ? context.fulfillmentTasks : [];
  return [
    ...['draftOrders', 'appointments', 'task'].flatMap((name) =>
      resourcesAt(context[name], ['context', name], 'context', sourceOf),
    ),
    ...tasks.flatMap((task, index) =>
      resourcesAt(task, ['context', 'fulfillmentTasks', index], 'context', sourceOf),
    ),
    ...Object.entries(prefetch).flatMap(([key, value]) =>
      resourcesAt(value, ['prefetch', key], 'prefetch', sourceOf),
    ),
  ];
}

/** Validates the resources, and settles the release: the first that they all satisfy, or else the preferred one. */
function validateAll(
  supplied: readonly EhrResource[],
  releases: readonly Release[],
  lenient: boolean,
  exchange: Exchange,
  { plan }: CommonDeps,
): ValidatedResource[] {
  // With one release to choose from, a strict pass would tell nothing more.
  for (const release of releases.length > 1 ? releases : []) {
    const validated: ValidatedResource[] = [];
    const isSatisfied = supplied.every((each) => {
      const next = validateResource(each, release, false, plan.conformance);
      validated.push(next);
      return next.supplied.errors.length === 0;
    });
    if (!isSatisfied) continue;
    exchange.release = release;
    return validated;
  }
  return supplied.map((each) => validateResource(each, exchange.release, lenient, plan.conformance));
}

/** Modifier errors refuse even a lenient call. Those of an order or appointment are left to `hookOrdersOf`. */
function modifiersIn({ origin, resource, errors }: EhrResource): Issue[] {
  const isAnswered = origin === 'context' && [...ORDER_TYPES, 'Appointment'].includes(resource.resourceType);
  return isAnswered ? [] : errors.filter(({ rule }) => rule === 'modifier');
}

function parseCall(json: unknown, schemas: CallSchemas, lenient: boolean, exchange: Exchange): HookCall {
  const exact = schemas.strict.safeParse(json);
  if (exact.success) return exact.data;
  const loose = lenient ? schemas.lenient.safeParse(json) : exact;
  exchange.faults.add(
    exact.error.issues.map(({ path: [part, name] }) => ({
      // A prefetch key is the sender's own text.
      place: part === 'context' && name ? `context.${String(name)}` : String(part ?? 'request'),
      rule: 'shape',
      tolerated: loose.success ? 'when-lenient' : undefined,
    })),
  );
  const schema = lenient ? schemas.lenient : schemas.strict;
  return loose.data ?? parseWith(schema, json, 'The request', DIALECTS[exchange.release].malformed);
}

export function hookInput(hook: Hook): Input<ValidCall> {
  const schemas = callSchemas(hook);
  return {
    mediaTypes: ['application/json', ...JSON_TYPES.filter((type) => type !== 'application/json')],
    get schema() {
      return jsonSchemaOf(schemas.strict);
    },
    async read(exchange, deps) {
      const { json, bytes } = await readJson(exchange, deps, 'ordinary');
      const releases = releasesFor(json, exchange);
      exchange.release = releases[0] ?? exchange.release;
      const lenient = isLenient(HOOK_RESOURCE, exchange, deps);
      const call = parseCall(json, schemas, lenient, exchange);
      const known = {
        ...objectOf(json),
        context: Object.fromEntries(
          Object.keys(call.context).map((name) => [name, objectOf(objectOf(json).context)[name]]),
        ),
      };
      const supplied = resourcesIn(known, bytes);
      requireAtMost(deps.config.MAX_BUNDLE_ENTRIES, supplied.length, 'resources');
      const validated = validateAll(supplied, releases, lenient, exchange, deps);
      for (const { broken } of validated) exchange.faults.add(broken);
      const errors = validated.flatMap((each) =>
        lenient ? modifiersIn(each.supplied) : each.supplied.errors,
      );
      if (errors.length > 0) throw refusalOf(errors, exchange.release);
      return { call, supplied: validated.map((each) => each.supplied), lenient };
    },
  };
}
