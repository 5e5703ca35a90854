import { addDays, type Day } from '../../fhir/dates.js';
import { present } from '../../fhir/elements.js';
import { addTo } from '../../platform/maps.js';
import type { Policy } from './policy.js';
import { breadth, type CodeRange, type Family, inRange, type ServiceKey } from './service-codes.js';

type Entry = Readonly<{ policy: Policy; range: CodeRange }>;

const CAUTION: Readonly<Record<Policy['stance'], number>> = {
  authorization: 0,
  excluded: 1,
  'no-authorization': 2,
};
const byText = (a: string, b: string): number => (a < b ? -1 : a > b ? 1 : 0);

/** The order in which overlapping policies apply. docs/policies.md states it for authors. */
function precedence(a: Entry, b: Entry): number {
  return (
    Number(!a.policy.plans) - Number(!b.policy.plans) ||
    breadth(a.range) - breadth(b.range) ||
    Number(a.policy.listed) - Number(b.policy.listed) ||
    byText(b.policy.from ?? '', a.policy.from ?? '') ||
    CAUTION[a.policy.stance] - CAUTION[b.policy.stance] ||
    a.policy.source.localeCompare(b.policy.source, 'en', { numeric: true })
  );
}

/** All of a plan folder's policies, indexed by service code. */
export class PolicyBook {
  private readonly single = new Map<string, Entry[]>();
  private readonly ranged: Entry[] = [];
  /** The kinds of code that some policy is written in. */
  readonly families = new Set<Family>();

  constructor(readonly policies: readonly Policy[]) {
    for (const policy of policies) {
      for (const range of policy.services) {
        this.families.add(range.family);
        const key = `${range.family} ${range.from}`;
        if (range.from === range.to) addTo(this.single, key, { policy, range });
        else this.ranged.push({ policy, range });
      }
    }
  }

  private naming(service: ServiceKey): Entry[] {
    return [
      ...(this.single.get(`${service.family} ${service.code}`) ?? []),
      ...this.ranged.filter(({ range }) => inRange(service, range)),
    ];
  }

  /** The days on which a policy for a service comes into force, or is first out of force. */
  changesFor(service: ServiceKey): Day[] {
    return this.naming(service).flatMap(({ policy: { from, to } }) => present([from, to && addDays(to, 1)]));
  }

  find(service: ServiceKey, plan: string, day: Day): Policy | undefined {
    return this.naming(service)
      .filter(
        ({ policy: { plans, from = day, to = day } }) =>
          (plans?.includes(plan) ?? true) && from <= day && day <= to,
      )
      .sort(precedence)[0]?.policy;
  }
}
