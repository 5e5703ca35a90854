import { z } from 'zod';
import { objectOf, quote, valuesAt } from '../../fhir/json.js';
import { sourceReader } from '../../fhir/json-source.js';
import { Refusal } from '../../fhir/outcome.js';
import { HOOK_RESOURCE } from '../../profiles/crd-messages.js';
import { RELEASES, type Release } from '../../profiles/releases.js';
import { type Issue, refusalFor } from '../../validation/issue.js';
import { MOST_ISSUES } from '../../validation/validator.js';
import { JSON_TYPES, parseWith, readJson } from '../http/body.js';
import type { Exchange, Input } from '../http/operation.js';
import type { Services } from '../services.js';
import { callSchema, type HookCall } from './call.js';
import { type Held, heldAt } from './held.js';
import { DIALECTS, type Hook } from './hooks.js';

export type ValidCall = Readonly<{ call: HookCall; held: readonly Held[]; warnings: readonly Issue[] }>;

const VERSION = 'davinci-crd.requestedVersion';

/** What the call asks for comes first, then what is registered for the client, then what the call's shape shows. */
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

function resourcesIn(json: unknown, bytes: Buffer): Held[] {
  const sourceOf = sourceReader(bytes);
  const [context, prefetch] = [objectOf(objectOf(json).context), objectOf(objectOf(json).prefetch)];
  const tasks = Array.isArray(context.fulfillmentTasks) ? context.fulfillmentTasks : [];
  return [
    ...['draftOrders', 'appointments', 'task'].flatMap((name) =>
      heldAt(context[name], ['context', name], 'context', sourceOf),
    ),
    ...tasks.flatMap((task, index) =>
      heldAt(task, ['context', 'fulfillmentTasks', index], 'context', sourceOf),
    ),
    ...Object.entries(prefetch).flatMap(([key, value]) =>
      heldAt(value, ['prefetch', key], 'prefetch', sourceOf),
    ),
  ];
}

function judge(held: readonly Held[], release: Release, lenient: boolean, { plan }: Services): Issue[] {
  return held
    .filter(({ resource }) => resource.resourceType !== 'OperationOutcome')
    .flatMap(({ resource, path, origin }) => {
      // Only a Task in the context is a dispatch Task.
      const isPlain = resource.resourceType === 'Task' && origin !== 'context';
      const { issues } = isPlain
        ? plan.conformance.validator(release).validate(resource, { asReceiver: true })
        : plan.conformance.check(resource, HOOK_RESOURCE, release, lenient);
      return issues.map((issue) => ({ ...issue, path: issue.path.replace(/^\w+/, () => path) }));
    });
}

const errorsIn = (issues: readonly Issue[]): Issue[] => issues.filter(({ severity }) => severity === 'error');

/** Settles the release: the first that every resource satisfies. A refusal is in terms of the first. */
function validate(
  held: readonly Held[],
  releases: readonly Release[],
  exchange: Exchange,
  services: Services,
): Issue[] {
  const lenient = exchange.caller.lenient || services.plan.settings.validation.lenient;
  let refused: Issue[] | undefined;
  for (const [release, leniently] of [
    ...releases.map((each) => [each, false] as const),
    ...(lenient ? [[exchange.release, true] as const] : []),
  ]) {
    const issues = judge(held, release, leniently, services);
    const errors = errorsIn(issues);
    if (errors.length === 0) {
      exchange.release = release;
      return issues;
    }
    refused = leniently ? errors : (refused ?? errors);
  }
  const errors = (refused ?? []).slice(0, MOST_ISSUES);
  throw refusalFor(
    errors.every(({ profile }) => profile) ? 422 : DIALECTS[exchange.release].malformed,
    errors,
  );
}

export function hookInput(hook: Hook): Input<ValidCall> {
  const schema = callSchema(hook);
  return {
    mediaTypes: ['application/json', ...JSON_TYPES.filter((type) => type !== 'application/json')],
    get schema() {
      const { $schema, ...rest } = z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' });
      return rest;
    },
    async read(exchange, services) {
      const { json, bytes } = await readJson(exchange, services, 'ordinary');
      const releases = releasesFor(json, exchange);
      exchange.release = releases[0] ?? exchange.release;
      const call = parseWith(schema, json, 'The request', DIALECTS[exchange.release].malformed);
      const known = {
        ...objectOf(json),
        context: Object.fromEntries(
          Object.keys(call.context).map((name) => [name, objectOf(objectOf(json).context)[name]]),
        ),
      };
      const held = resourcesIn(known, bytes);
      if (held.length > services.config.MAX_BUNDLE_ENTRIES)
        throw Refusal.of(
          413,
          'too-costly',
          `Expected at most ${services.config.MAX_BUNDLE_ENTRIES} resources, found ${held.length}.`,
        );
      return { call, held, warnings: validate(held, releases, exchange, services) };
    },
  };
}
