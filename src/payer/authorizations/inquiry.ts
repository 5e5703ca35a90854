import { canonicalSystem } from '../../fhir/code-systems.js';
import { type Day, dayIn } from '../../fhir/dates.js';
import { present } from '../../fhir/elements.js';
import { type Code, inRange, serviceKey } from '../policies/service-codes.js';
import { type Authorization, authorizationIdIn, type Decision, type Item } from './authorization.js';
import type { Party } from './request.js';

export type DateRange = Readonly<{ from: Day; to: Day }>;

/** A query by example. Whatever is absent matches anything. */
export type ItemQuery = Readonly<{
  /** An item may have any one of these services. An empty list matches every item. */
  services: readonly Code[];
  rangeEnd?: Code;
  served?: DateRange;
  diagnoses: readonly string[];
  outcomes?: readonly Decision['outcome'][];
  issued?: DateRange;
  effective?: DateRange;
  expires?: DateRange;
}>;

export type Inquiry = Readonly<{
  /** The ids of the inquiring provider that the caller has shown to be its own. */
  asker: readonly string[];
  numbers: readonly string[];
  /** The identifiers of the wanted requests, in the PAS releases that search by them. */
  identifiers: readonly string[];
  items: readonly ItemQuery[];
}>;

const holds = (span: DateRange | undefined, day: Day | undefined): boolean =>
  !span || (day !== undefined && span.from <= day && day <= span.to);

function hasService({ requested, decision }: Item, { services, rangeEnd }: ItemQuery): boolean {
  const own = [
    ...requested.services.flat(),
    ...('grant' in decision && decision.grant.service ? [decision.grant.service] : []),
    ...(requested.category ? [requested.category] : []),
  ];
  return (
    services.length === 0 ||
    services.some((wanted) => {
      const first = serviceKey(wanted);
      const range = first && {
        family: first.family,
        from: first.code,
        to: (rangeEnd && serviceKey(rangeEnd)?.code) ?? first.code,
      };
      return own.some((code) => {
        const key = serviceKey(code);
        return range && key
          ? (key.family === range.family && key.code === range.from) || inRange(key, range)
          : canonicalSystem(code.system) === wanted.system && code.code === wanted.code;
      });
    })
  );
}

function fits(item: Item, query: ItemQuery, receivedOn: Day): boolean {
  const { requested, decision } = item;
  const grant = 'grant' in decision ? decision.grant : undefined;
  const start = requested.start ?? grant?.start ?? receivedOn;
  const end = present([requested.end, grant?.end, start]).sort().at(-1) ?? start;
  return (
    hasService(item, query) &&
    (!query.served || (query.served.from <= end && start <= query.served.to)) &&
    (query.diagnoses.length === 0 || query.diagnoses.some((code) => requested.diagnoses.includes(code))) &&
    (query.outcomes?.includes(decision.outcome) ?? true) &&
    holds(query.issued, grant?.issued) &&
    holds(query.effective, grant?.start) &&
    holds(query.expires, grant?.end)
  );
}

const idsOf = ({ npis, tins, otherIds }: Party): string[] => [...npis, ...tins, ...otherIds];

/** The providers who requested the care or take part in it (spec-52, spec-53). */
export const partiesOf = ({ provider, tags }: Authorization): string[] => [
  ...idsOf(provider),
  ...tags.involved,
];

export function isEntitled(authorization: Authorization, asker: readonly string[]): boolean {
  return partiesOf(authorization).some((id) => asker.includes(id));
}

/** An authorization that an inquiry selects. */
export type InquiryMatch = Pick<Authorization, 'id' | 'version' | 'memberId'>;

/** Of one member's authorizations, those that an inquiry selects. One matching item selects its whole request. */
export async function answerInquiry(
  inquiry: Inquiry,
  candidates: AsyncIterable<Authorization>,
  timeZone: string,
): Promise<InquiryMatch[]> {
  const { asker, numbers, identifiers, items } = inquiry;
  const ours = numbers.map(authorizationIdIn);
  // Only in demo mode can the asker have no id. It then finds the requests whose provider had none either.
  const isTheirs = (candidate: Authorization): boolean =>
    asker.length ? isEntitled(candidate, asker) : idsOf(candidate.provider).length === 0;
  const isDescribed = ({ tags, items: own, receivedAt }: Authorization): boolean => {
    if (numbers.length) return tags.numbers.some((number) => numbers.includes(number));
    const receivedOn = dayIn(timeZone, new Date(receivedAt));
    return own.some((item) => items.length === 0 || items.some((query) => fits(item, query, receivedOn)));
  };
  const issued: InquiryMatch[] = [];
  const both: InquiryMatch[] = [];
  const identified: InquiryMatch[] = [];
  const described: InquiryMatch[] = [];
  for await (const candidate of candidates) {
    if (candidate.rejection || !isTheirs(candidate)) continue;
    const { id, version, memberId, tags } = candidate;
    const selected = { id, version, memberId };
    const isIdentified = tags.identifiers.some((identifier) => identifiers.includes(identifier));
    if (ours.includes(id)) issued.push(selected);
    else if (isDescribed(candidate)) (isIdentified ? both : described).push(selected);
    else if (isIdentified) identified.push(selected);
  }
  return [issued, both, identified].find(({ length }) => length > 0) ?? described;
}
