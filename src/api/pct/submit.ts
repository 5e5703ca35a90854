import type { Bundle } from '@medplum/fhirtypes';
import { orNotFound, Refusal } from '../../fhir/outcome.js';
import { isUuid } from '../../fhir/uuid.js';
import { actsFor } from '../../payer/access/caller.js';
import { isThisPayer, WRONG_INSURER } from '../../payer/authorizations/intake.js';
import { normalId } from '../../payer/members/member.js';
import { PCT } from '../../profiles/pct/urls.js';
import { GFE_SUBMIT } from '../../profiles/pct-messages.js';
import { ACCEPTED, kickOff } from '../batches/run.js';
import { fhirInput, type Validated } from '../http/fhir-input.js';
import { defineOperation, type Input, type Operation } from '../http/operation.js';
import { pageOf, param, searchQuery, searchset } from '../http/search.js';
import type { PctDeps } from './deps.js';
import { pctGuide } from './dialect.js';
import { readGfeSubmission, readLines } from './read-gfe.js';
import { ESTIMATE_BATCH, processingOutcome } from './work.js';

const POLL_DAYS = 30;
const MOST_LINES = 5000;

const validated = fhirInput<Bundle>(GFE_SUBMIT, 'attachments');

/** PCT has a profile of its own for a refusal, which admits errors only, all with one code. */
const input: Input<Validated<Bundle>> = {
  ...validated,
  read: (exchange, deps) =>
    validated.read(exchange, deps).catch((error: unknown) => {
      if (!(error instanceof Refusal) || error.status !== 400) throw error;
      const faults = error.outcome.issue
        .filter(({ severity }) => severity === 'error')
        .map(({ diagnostics, expression }) => ({ text: diagnostics, place: expression?.[0] }));
      throw new Refusal(400, processingOutcome('gfe-validation-error', faults));
    }),
};

const submit: Operation<PctDeps> = defineOperation({
  id: ESTIMATE_BATCH,
  summary: 'Send good faith estimates, and get an advanced explanation of benefits',
  route: 'POST [base]/Claim/$gfe-submit',
  access: { roles: ['provider'], scopes: ['system/Claim.c'] },
  input,
  capability: {
    resource: 'Claim',
    operation: { name: 'gfe-submit', definition: `${PCT}/OperationDefinition/GFE-submit` },
    guide: pctGuide,
  },
  responses: { 202: ACCEPTED },
  handle(call, deps) {
    const { caller } = call;
    const { resource } = call.body;
    const submission = readGfeSubmission(resource);
    if (
      caller.npis !== 'any' &&
      !submission.parties.some(({ npis }) => npis.some((npi) => actsFor(caller, [npi])))
    )
      throw Refusal.forbidden(
        'The submitter or one of the providers must have an NPI that this client acts for.',
      );
    const { lines, faults } = readLines(submission);
    if (lines.length > MOST_LINES)
      throw Refusal.of(413, 'too-costly', `Expected at most ${MOST_LINES} lines, found ${lines.length}.`);
    const foreign = submission.gfes
      .filter(({ insurer }) => !isThisPayer(insurer, deps.plan.settings))
      .map(({ path }) => ({ place: `${path}.insurer`, text: WRONG_INSURER.text }));
    if (faults.length + foreign.length > 0)
      throw new Refusal(400, processingOutcome('gfe-validation-error', [...foreign, ...faults]));
    const batch = { kind: ESTIMATE_BATCH, keepDays: POLL_DAYS, details: {}, mostUnfinished: 1000 };
    return kickOff({ ...batch, inputs: [resource] }, [], call, deps);
  },
});

const read: Operation<PctDeps> = defineOperation({
  id: 'pct.readBundle',
  summary: 'Read an advanced explanation of benefits, in the release that it was made in',
  route: 'GET [base]/Bundle/{id}',
  takes: ({ params }) => isUuid(String(params.id)),
  access: { roles: ['provider'], scopes: ['system/Bundle.r'] },
  responses: { 200: 'The Bundle.', 404: 'There is none, or it belongs to someone else.' },
  async handle({ params: { id = '' }, caller, trail }, { estimates }) {
    const stored = orNotFound(await estimates.find(id, caller), 'No Bundle has this id.');
    trail.note({ memberId: stored.member_id, entity: `Bundle/${id}` });
    return { body: stored.bundle };
  },
});

const search: Operation<PctDeps> = defineOperation({
  id: 'pct.searchBundle',
  summary: 'Search the advanced explanations of benefits that this client asked for, newest first',
  route: 'GET [base]/Bundle',
  takes: ({ query }) => query.type === 'document',
  access: { roles: ['provider'], scopes: ['system/Bundle.s'] },
  query: searchQuery({
    type: param.token,
    _id: param.token,
    identifier: param.token,
    'patient.identifier': param.token,
  }),
  responses: { 200: 'A searchset.' },
  async handle(call, deps) {
    const { estimates } = deps;
    const { _id, identifier, _count, _cursor, 'patient.identifier': member } = call.query;
    const found =
      _id && identifier && _id !== identifier
        ? []
        : await estimates.search({
            owner: call.caller,
            id: _id ?? identifier,
            memberId: member && normalId(member),
            release: '2.2',
            after: _cursor,
            count: _count + 1,
          });
    const [page, next] = await pageOf(estimates.bundles(found), _count, deps, ({ id }) => id);
    for (const { id, member_id } of page) call.trail.note({ memberId: member_id, entity: `Bundle/${id}` });
    const bundles = page.map(({ bundle }) => JSON.parse(bundle));
    return { body: searchset(call, bundles, next) };
  },
});

export const ESTIMATE_OPERATIONS: readonly Operation<PctDeps>[] = [submit, read, search];
