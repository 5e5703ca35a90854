import { addDays, type Day } from '../../fhir/dates.js';
import { present } from '../../fhir/elements.js';
import { addTo } from '../../platform/maps.js';
import type { Policy } from './policy.js';
import {
  breadth,
  CODE_KINDS,
  type CodeRange,
  type Family,
  inRange,
  type ServiceKey,
} from './service-codes.js';

export type Entry = Readonly<{ policy: Policy; range: CodeRange }>;

const CAUTION: Readonly<Record<Policy['stance'], number>> = {
  authorization: 0,
  excluded: 1,
  'no-authorization': 2,
};
const byText = (a: string, b: string): number => (a < b ? -1 : a > b ? 1 : 0);

const isConditional = ({ appliesWhen }: Policy): boolean => appliesWhen !== undefined;

/**
 * The order in which overlapping policies apply, each rule with what `plan explain` says of the one that wins by it.
 * docs/policies.md states it for authors.
 */
const PRECEDENCE: readonly (readonly [why: string, order: (a: Entry, b: Entry) => number])[] = [
  ['it names the code', first(({ unlisted }) => !unlisted)],
  ['it is for particular plans', first(({ plans, isGeneral }) => plans !== undefined && !isGeneral)],
  ['it has conditions', first((policy) => isConditional(policy) && !policy.listed)],
  ['its range of codes is narrower', (a, b) => breadth(a.range) - breadth(b.range)],
  ['it is not a row of a code list', first(({ listed }) => !listed)],
  ['it has conditions', first(isConditional)],
  ['it is for particular plans', first(({ plans }) => plans !== undefined)],
  ['it took effect later', (a, b) => byText(b.policy.from ?? '', a.policy.from ?? '')],
  ['it is the more cautious', (a, b) => CAUTION[a.policy.stance] - CAUTION[b.policy.stance]],
  [
    'it stands first in the folder',
    (a, b) => a.policy.source.localeCompare(b.policy.source, 'en', { numeric: true }),
  ],
];

function first(isAhead: (policy: Policy) => boolean): (a: Entry, b: Entry) => number {
  return (a, b) => Number(isAhead(b.policy)) - Number(isAhead(a.policy));
}

const ruleBetween = (a: Entry, b: Entry) => PRECEDENCE.find(([, order]) => order(a, b) !== 0);
const precedence = (a: Entry, b: Entry): number => ruleBetween(a, b)?.[1](a, b) ?? 0;

export const whyAhead = (a: Entry, b: Entry): string | undefined => ruleBetween(a, b)?.[0];

export const isInForce = ({ plans, from, to }: Policy, plan: string, day: Day): boolean =>
  (plans?.includes(plan) ?? true) && (from ?? day) <= day && day <= (to ?? day);

/** All of a plan folder's policies, indexed by service code. */
export class PolicyBook {
  private readonly single = new Map<string, Entry[]>();
  private readonly ranged: Entry[] = [];
  private readonly unlisted: readonly Policy[];
  /** The kinds of code that some policy is written in. */
  readonly families = new Set<Family>();

  /** Whether any policy has `applies_when`. */
  readonly hasConditions: boolean;

  constructor(readonly policies: readonly Policy[]) {
    this.hasConditions = policies.some(isConditional);
    this.unlisted = policies.filter(({ unlisted }) => unlisted);
    if (this.unlisted.length > 0) this.families.add('procedure');
    for (const policy of policies) {
      for (const range of policy.services) {
        this.families.add(range.family);
        const key = `${range.family} ${range.from}`;
        if (range.from === range.to) addTo(this.single, key, { policy, range });
        else this.ranged.push({ policy, range });
      }
    }
  }

  /** Every policy for a service, whatever its plans and days, in order of precedence. */
  naming(service: ServiceKey): Entry[] {
    const { family, code } = service;
    const unlisted = family === 'procedure' && CODE_KINDS.hcpcs.form.test(code) ? this.unlisted : [];
    return [
      ...(this.single.get(`${family} ${code}`) ?? []),
      ...this.ranged.filter(({ range }) => inRange(service, range)),
      ...unlisted.map((policy) => ({ policy, range: { family, from: code, to: code } })),
    ].sort(precedence);
  }

  /** Whether any policy for a service, of any plan or time, has a form. */
  hasForm(service: ServiceKey): boolean {
    return this.naming(service).some(({ policy }) => policy.questionnaire);
  }

  /** The days on which a policy for a service comes into force, or is first out of force. */
  changesFor(service: ServiceKey): Day[] {
    return this.naming(service).flatMap(({ policy: { from, to } }) => present([from, to && addDays(to, 1)]));
  }

  /** The policies that may govern a service, in the order in which they are tried. Only the last can lack conditions. */
  candidates(service: ServiceKey, plan: string, day: Day): Policy[] {
    const all = [...new Set(this.naming(service).map(({ policy }) => policy))].filter((policy) =>
      isInForce(policy, plan, day),
    );
    const last = all.findIndex((policy) => !isConditional(policy));
    return last < 0 ? all : all.slice(0, last + 1);
  }
}
