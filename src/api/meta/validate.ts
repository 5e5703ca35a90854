import { z } from 'zod';
import { choiceOf, isObject, objectOf, objectsOf, quote, textOf } from '../../fhir/json.js';
import { Refusal } from '../../fhir/outcome.js';
import { ROLES } from '../../payer/access/client.js';
import { resourceShape } from '../../validation/base/shapes.js';
import { issuesToOutcome } from '../../validation/issue.js';
import { JSON_TYPES, readJson } from '../http/body.js';
import { unwrap } from '../http/fhir-input.js';
import { isLenient } from '../http/leniency.js';
import { defineOperation, type Operation } from '../http/operation.js';

function profileIn(json: unknown): string | undefined {
  const parameter = objectsOf(objectOf(json).parameter).find(({ name }) => name === 'profile');
  return parameter && textOf(choiceOf(parameter, 'value')?.[1]);
}

export const validate: Operation = defineOperation({
  id: 'validate',
  summary: 'Check a resource without storing it',
  route: 'POST [base]/{type}/$validate',
  access: { roles: ROLES, scopes: ['system/OperationOutcome.r', 'system/Claim.c'] },
  storesNothing: true,
  query: z.object({ profile: z.string().optional() }),
  input: {
    mediaTypes: JSON_TYPES,
    schema: { type: 'object' },
    read: async (exchange, deps) => (await readJson(exchange, deps, 'attachments')).json,
  },
  capability: {
    operation: { name: 'validate', definition: 'http://hl7.org/fhir/OperationDefinition/Resource-validate' },
  },
  responses: {
    200: 'An OperationOutcome, whether or not the resource is valid.',
    404: 'R4 has no such resource type.',
  },
  handle({ body, params: { type = '' }, query, releases, caller, request }, { plan }) {
    if (!resourceShape(type))
      throw Refusal.of(404, 'not-supported', `FHIR R4 has no resource type ${quote(type)}.`);
    const { resource, prefix } = unwrap(body, type);
    const found = isObject(resource) ? resource.resourceType : undefined;
    if (found !== type) throw Refusal.invalid(`Expected a ${type}, as the URL says, found ${quote(found)}.`);
    const profile = query.profile ?? (prefix ? profileIn(body) : undefined);
    if (profile && plan.conformance.releasesWith(profile, releases).length === 0)
      throw Refusal.of(400, 'not-supported', `The profile ${quote(profile)} is not loaded.`);
    const { release, verdict } = plan.conformance.examine(resource, releases, {
      profile,
      lenient: isLenient({}, { request, caller }, { plan }),
    });
    return { headers: { 'X-DaVinci-Release': release }, body: issuesToOutcome(verdict.issues) };
  },
});
