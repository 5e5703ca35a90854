import { unescape as percentDecode } from 'node:querystring';
import { canonicalSystem, isKnownSystem } from '../../../fhir/code-systems.js';
import { quote } from '../../../fhir/json.js';
import { Refusal } from '../../../fhir/outcome.js';
import { SYSTEM } from '../../../fhir/systems.js';
import { actsFor } from '../../../payer/access/caller.js';
import { authorizationIdIn } from '../../../payer/authorizations/authorization.js';
import { key } from '../../../payer/authorizations/keys.js';
import type { Exchange } from '../../http/operation.js';
import { DIALECTS } from '../codes.js';
import type { SubscriptionDeps } from './deps.js';

const refuse = (text: string): Refusal => Refusal.of(400, 'not-supported', text, 'Subscription.criteria');

const EXAMPLE = 'a filter such as org-identifier=1234567893';
const ORGANIZATION_FILTER = /^(?:\w+[?.])?(?:org-identifier|orgIdentifier|identifier)=(.+)$/s;
const OTHER_PARTY_FILTER =
  /^(patient|subject|beneficiary|subscriber|member|coverage|insurer|payor|encounter)[?.]identifier=/i;
const REFERENCE =
  /^(https?:\/\/[^|]+\/)?(Organization|Practitioner|PractitionerRole|Location|Patient|Claim|ClaimResponse)\/[^|]+$/;
const MOST_VALUES = 1000;

const withoutSystem = (token: string): string => token.slice(token.lastIndexOf('|') + 1).trim();

/** The identifiers that a token may stand for. It may be escaped as in a URL, and a TIN is kept without its hyphen. */
function spellingsOf(token: string): string[] {
  return [token, percentDecode(token)]
    .map(withoutSystem)
    .flatMap((value) => (/^\d{2}-\d{7}$/.test(value) ? [value, value.replace('-', '')] : [value]));
}

/** Why no request can have this token as its organization's identifier, if none can. */
async function whyNeverMatched(
  token: string,
  { caller }: Exchange,
  { authorizations }: SubscriptionDeps,
): Promise<string | undefined> {
  const text = percentDecode(token).trim();
  const value = withoutSystem(text);
  if (/^[^?]*&[\w.:-]+=/.test(token)) return 'has a second parameter, and the topic has only one';
  if (!value) return 'has no value';
  if (isKnownSystem(value)) return 'is a system without a value';
  if (/^[{<].*[}>]$/.test(value)) return 'is a placeholder';
  if (/^\d{10}([;\s]+\d{10})+$/.test(value)) return 'has several NPIs without commas between them';
  const system = text.slice(0, Math.max(0, text.lastIndexOf('|')));
  if (canonicalSystem(system) === SYSTEM.npi && !/^\d{10}$/.test(value)) return 'is not an NPI of ten digits';
  if (REFERENCE.test(text)) return "is a reference, and not the organization's identifier";
  if (authorizationIdIn(value) && (await authorizations.find(value, caller)))
    return 'is the number of an authorization, and not of an organization';
  return undefined;
}

async function requireMatchable(tokens: readonly string[], exchange: Exchange, deps: SubscriptionDeps) {
  const reasons: string[] = [];
  for (const token of tokens) {
    const reason = await whyNeverMatched(token, exchange, deps);
    if (!reason) return;
    reasons.push(`${quote(token)} ${reason}`);
  }
  throw refuse(`The filter can never match: ${reasons[0]}. Expected ${EXAMPLE}.`);
}

/** The keys that a subscription to the PAS topic selects authorizations by. */
export async function readFilter(
  filters: readonly string[],
  exchange: Exchange,
  deps: SubscriptionDeps,
): Promise<string[]> {
  const [tokens, another] = filters.flatMap((filter) => {
    if (OTHER_PARTY_FILTER.test(filter))
      throw refuse(`The filter can never match: it does not name the provider. Expected ${EXAMPLE}.`);
    const list = ORGANIZATION_FILTER.exec(filter)?.[1];
    // PAS 2.0.1's topic names no filter, so in that release an unknown filter selects all of the subscriber's requests.
    if (!list && DIALECTS[exchange.release].filterIsNamed)
      throw refuse(`Expected ${EXAMPLE}, found ${quote(filter)}.`);
    return list ? [list.split(',')] : [];
  });
  if (!tokens) return [key('org', '*')];
  if (another) throw refuse('Expected one filter. Separate several organizations with commas.');
  if (tokens.length > MOST_VALUES)
    throw refuse(`Expected at most ${MOST_VALUES} organizations in a filter, found ${tokens.length}.`);
  await requireMatchable(tokens, exchange, deps);
  const values = [...new Set(tokens.flatMap(spellingsOf))];
  // Whatever a filter says, only the subscriber's own requests are ever sent to it. This refusal just says so early.
  const foreign = values.find((value) => /^\d{10}$/.test(value) && !actsFor(exchange.caller, [value]));
  if (foreign)
    throw Refusal.forbidden(
      `This client may not act for the provider with the NPI ${foreign}.`,
      'Subscription.criteria',
    );
  return values.map((value) => key('org', value));
}
