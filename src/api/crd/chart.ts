import { isDeepStrictEqual } from 'node:util';
import type { Reference } from '@medplum/fhirtypes';
import { containedIn } from '../../fhir/bundle-reader.js';
import { quote, valuesAt } from '../../fhir/json.js';
import { HOOK_RESOURCE } from '../../profiles/crd-messages.js';
import type { HookCall } from './call.js';
import { type Ehr, type Missing, nextOf } from './ehr.js';
import { type EhrResource, nameOf, shortReference } from './ehr-resource.js';
import { describeFault } from './validate-resource.js';

export const isMissing = (found: object): found is Missing => 'missing' in found;

/** A resource with an error in an element that we read counts as missing. */
export function usable(found: EhrResource | Missing): EhrResource | Missing {
  if (isMissing(found) || found.errors.length === 0) return found;
  return {
    missing: 'failed',
    text: describeFault(found),
    errors: found.origin === 'query' ? undefined : found.errors,
  };
}

function partsRead({ resource }: EhrResource): object {
  const names = HOOK_RESOURCE.reads?.namesIn(resource.resourceType) ?? [];
  return Object.fromEntries(
    Object.entries(resource).filter(([key]) => names.some((name) => key.startsWith(name))),
  );
}

/** Two resources of one name and origin are ambiguous if they differ in what we read. Otherwise the first is kept. */
function mergeDuplicate(first: EhrResource, second: EhrResource): EhrResource {
  if (first.origin !== second.origin || first.origin === 'query' || first.errors.length > 0) return first;
  if (isDeepStrictEqual(partsRead(first), partsRead(second))) return first;
  const message = `Expected one ${quote(nameOf(first))}, found another at ${second.path} that differs from it.`;
  return {
    ...first,
    errors: [{ severity: 'error', rule: 'reference', path: first.path, pointer: [], message }],
  };
}

/** What is known of the patient's record: the context and the prefetch, whatever its keys, and what is then fetched. */
export class Chart {
  readonly all: EhrResource[] = [];
  private readonly byName = new Map<string, EhrResource>();
  /** The name behind each fullUrl. */
  private readonly names = new Map<string, string>();
  private readonly asked = new Map<string, Promise<EhrResource | Missing>>();

  constructor(
    private readonly call: HookCall,
    supplied: readonly EhrResource[],
    private readonly ehr: Ehr,
    /** The plan's, in which the days of orders are read. */
    readonly timeZone: string,
  ) {
    this.add(supplied);
  }

  /** Finds a resource that is already held, without querying the EHR. */
  known(reference: string): EhrResource | undefined {
    const [, type] = /^([A-Z][A-Za-z]+)\//.exec(shortReference(reference)) ?? [];
    return [reference, shortReference(reference)]
      .map((name) => this.byName.get(name) ?? this.byName.get(this.names.get(name) ?? ''))
      .find((supplied) => supplied && (!type || supplied.resource.resourceType === type));
  }

  /**
   * Finds a resource, and queries the EHR if need be. The result may have errors: see `usable`.
   *
   * @param key the prefetch key under which null means that the EHR has none
   */
  async read(reference: string, key?: string): Promise<EhrResource | Missing> {
    const known = this.known(reference);
    if (known) return known;
    if (key && this.call.prefetch?.[key] === null)
      return { missing: 'absent', text: 'the EHR does not have it' };
    if (!/^[A-Z][A-Za-z]+\/(?!\.+$)[\w.-]+$/.test(shortReference(reference)))
      return { missing: 'absent', text: 'it is not in the call' };
    const asking = this.asked.get(reference) ?? this.fetch(reference);
    this.asked.set(reference, asking);
    return asking;
  }

  async follow({ reference }: Reference, from: EhrResource): Promise<EhrResource | Missing> {
    if (!reference) return { missing: 'absent', text: 'it has no reference' };
    if (!reference.startsWith('#')) return usable(await this.read(reference));
    const resource = containedIn(from.resource).get(reference);
    return resource ? { ...from, resource } : { missing: 'absent', text: 'it is not contained' };
  }

  /** Whether a reference leads to someone other than the call's patient. False if it cannot be followed. */
  isToAnother(reference: Reference | undefined): boolean {
    const literal = reference?.reference ?? '';
    const known = this.known(literal);
    const name = known ? nameOf(known) : shortReference(literal);
    return /^(Patient|Group)\//.test(name) && name !== `Patient/${this.call.context.patientId}`;
  }

  /** The patient's Coverages. An empty list means that the EHR has none. */
  async coverages(): Promise<EhrResource[] | Missing> {
    const { prefetch = {}, context } = this.call;
    const ours = (): EhrResource[] =>
      [...this.byName.values()].filter(
        ({ resource }) => resource.resourceType === 'Coverage' && !this.isToAnother(resource.beneficiary),
      );
    const answers = Object.entries(prefetch)
      .filter(([key]) => /^coverage/i.test(key))
      .map(([, value]) => value);
    const hasFailed = answers.some((value) =>
      [value?.resourceType, ...valuesAt(value, 'entry.resource.resourceType')].includes('OperationOutcome'),
    );
    const [next] = answers.flatMap((value) => (value && nextOf(value)) ?? []);
    const isAnswered = !hasFailed && (ours().length > 0 || answers.length > 0);
    if (isAnswered && !next) return ours();
    // Part of a search is no answer: the Coverage in force may be on the page that is missing.
    const found = await this.ehr.get(
      (isAnswered && next) || `Coverage?patient=${context.patientId}&status=active`,
    );
    if (isMissing(found)) return found;
    this.add(found);
    // A search that gave a faulty resource and no Coverage does not show that the EHR has none.
    return (ours().length === 0 && found.map(usable).find(isMissing)) || ours();
  }

  private async fetch(reference: string): Promise<EhrResource | Missing> {
    const found = await this.ehr.get(reference);
    if (isMissing(found)) return found;
    this.add(found);
    return this.known(reference) ?? { missing: 'failed', text: 'the EHR answered with something else' };
  }

  /**
   * Of two resources with one name the first is kept. The context is added first, since it is newer than the
   * prefetch.
   */
  private add(supplied: readonly EhrResource[]): void {
    for (const each of supplied.filter(({ resource }) => resource.resourceType !== 'OperationOutcome')) {
      const name = nameOf(each);
      const first = this.byName.get(name);
      this.byName.set(name, first ? mergeDuplicate(first, each) : each);
      if (each.fullUrl && !this.names.has(each.fullUrl)) this.names.set(each.fullUrl, name);
      this.all.push(each);
    }
  }
}
