import type { Claim, Reference } from '@medplum/fhirtypes';
import { present } from '../../fhir/elements.js';
import { quote, valuesAt } from '../../fhir/json.js';
import { Refusal } from '../../fhir/outcome.js';
import { isUuid } from '../../fhir/uuid.js';
import { auditEntity, authorizationIdIn, itemNumber } from '../../payer/authorizations/authorization.js';
import { memberOf } from '../../payer/authorizations/member-of.js';
import type { RequestedItem } from '../../payer/authorizations/request.js';
import type { StatedEnrollment } from '../../payer/members/coverages.js';
import { type Member, memberById } from '../../payer/members/member.js';
import type { Exchange } from '../http/operation.js';
import type { Order } from '../orders.js';
import { storedBundle } from '../stored-request.js';
import type { DtrDeps } from './deps.js';

/** Whom the forms are about, in the caller's own references. `member` is set only when the card names one person. */
export type Subject = Readonly<{
  patient: Reference;
  coverage: Reference;
  member?: Member;
  plans: readonly string[];
  enrollment?: StatedEnrollment;
  /** Every member whom the forms may be about. */
  memberIds: readonly string[];
  /** The numbers on the card that was sent. */
  cardIds?: readonly string[];
}>;

/** The forms that a context stands for, and whom they are about. */
export type DtrContext = Readonly<{
  subject: Subject;
  needs: readonly Readonly<{ canonical: string; order?: Order; pended?: RequestedItem }>[];
  assertionId?: string;
  pendedId?: string;
}>;

const unknown = (context: string): Refusal =>
  Refusal.notFound(`The context ${quote(context)} is not one that this plan gave to this client.`);

/** A DTR app is often another client than the EHR that was given the assertion, but of the same provider. */
async function readAssertion(
  id: string,
  { caller, trail }: Exchange,
  { assertions, clients, members }: DtrDeps,
): Promise<DtrContext> {
  const [given] = await assertions.find([id]);
  const { npis } = caller;
  const isTheirs =
    given &&
    (given.clientId === caller.clientId ||
      npis === 'any' ||
      (await clients.recent(given.clientId))?.npis.some((npi) => npis.includes(npi)));
  if (!isTheirs) throw unknown(id);
  const { memberId, patient, coverage, order, said } = given;
  trail.note({ memberId, entity: `Assertion/${id}` });
  const member = memberId === undefined ? undefined : await memberById(members, memberId);
  return {
    assertionId: id,
    subject: {
      patient: { reference: patient },
      coverage: { reference: coverage },
      member,
      plans: [...new Set(present(said.map(({ plan }) => plan)))],
      memberIds: present([memberId]),
    },
    needs: said.flatMap(({ questionnaire, item }) =>
      questionnaire ? [{ canonical: questionnaire, order: { reference: { reference: order }, item } }] : [],
    ),
  };
}

/** The context that a pended PAS response gave: the forms that its item waits for, and whom they are about. */
async function readPended(
  context: string,
  { caller, trail }: Exchange,
  { authorizations, members }: DtrDeps,
): Promise<DtrContext> {
  const authorization = await authorizations.find(authorizationIdIn(context) ?? '', caller);
  const items = authorization?.items.filter(({ requested }) =>
    [authorization.id, itemNumber(authorization.id, requested.sequence)].includes(
      context.trim().toUpperCase(),
    ),
  );
  if (!authorization || !items?.length) throw unknown(context);
  trail.note(auditEntity(authorization));
  const { submissionId } = await authorizations.version(authorization.id, authorization.version);
  const received = await authorizations.received(submissionId);
  const [claim] = valuesAt(storedBundle(received).resource, 'entry.resource') as Claim[];
  return {
    pendedId: authorization.id,
    subject: {
      patient: claim?.patient ?? {},
      coverage: claim?.insurance[0]?.coverage ?? {},
      member: await memberOf(members, authorization),
      plans: present(items.map(({ plan }) => plan)),
      memberIds: present([authorization.memberId]),
    },
    needs: items.flatMap(({ requested: pended, decision }) =>
      (decision.outcome === 'pended' ? decision.needs : []).flatMap((need) =>
        need.kind === 'form' ? [{ canonical: need.questionnaire, pended }] : [],
      ),
    ),
  };
}

/** A context is CRD's assertion id, or the number in a pended PAS response. */
export function readContext(context: string, exchange: Exchange, deps: DtrDeps): Promise<DtrContext> {
  return isUuid(context) ? readAssertion(context, exchange, deps) : readPended(context, exchange, deps);
}
