import { isDeepStrictEqual } from 'node:util';
import type { Reference } from '@medplum/fhirtypes';
import { containedIn } from '../../fhir/bundle-reader.js';
import { quote, valuesAt } from '../../fhir/json.js';
import { HOOK_RESOURCE } from '../../profiles/crd-messages.js';
import type { HookCall } from './call.js';
import { type Ehr, type Lack, nextOf } from './ehr.js';
import { type Held, nameOf, shortReference } from './held.js';
import { describeFault } from './judge.js';

export const isLack = (found: object): found is Lack => 'lack' in found;

/** A resource with a fault in what is read of it is as good as none. */
export function usable(found: Held | Lack): Held | Lack {
  if (isLack(found) || found.errors.length === 0) return found;
  return {
    lack: 'failed',
    text: describeFault(found),
    errors: found.origin === 'query' ? undefined : found.errors,
  };
}

function partsRead({ resource }: Held): object {
  const names = HOOK_RESOURCE.reads?.namesIn(resource.resourceType) ?? [];
  return Object.fromEntries(
    Object.entries(resource).filter(([key]) => names.some((name) => key.startsWith(name))),
  );
}

/** Two resources of one name leave a reference to it ambiguous, if they differ in what is read. The context's is the newer. */
function besideNamesake(first: Held, second: Held): Held {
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
  readonly all: Held[] = [];
  private readonly byName = new Map<string, Held>();
  /** The name behind each fullUrl. */
  private readonly names = new Map<string, string>();
  private readonly asked = new Map<string, Promise<Held | Lack>>();

  constructor(
    private readonly call: HookCall,
    held: readonly Held[],
    private readonly ehr: Ehr,
  ) {
    this.add(held);
  }

  /** Without a query. */
  known(reference: string): Held | undefined {
    const [, type] = /^([A-Z][A-Za-z]+)\//.exec(shortReference(reference)) ?? [];
    return [reference, shortReference(reference)]
      .map((name) => this.byName.get(name) ?? this.byName.get(this.names.get(name) ?? ''))
      .find((held) => held && (!type || held.resource.resourceType === type));
  }

  /**
   * What it gives may have faults, and is then not `usable`.
   *
   * @param key the prefetch key under which null means that the EHR has none
   */
  async read(reference: string, key?: string): Promise<Held | Lack> {
    const known = this.known(reference);
    if (known) return known;
    if (key && this.call.prefetch?.[key] === null)
      return { lack: 'absent', text: 'the EHR does not have it' };
    if (!/^[A-Z][A-Za-z]+\/(?!\.+$)[\w.-]+$/.test(shortReference(reference)))
      return { lack: 'absent', text: 'it is not in the call' };
    const asking = this.asked.get(reference) ?? this.fetch(reference);
    this.asked.set(reference, asking);
    return asking;
  }

  async follow({ reference }: Reference, from: Held): Promise<Held | Lack> {
    if (!reference?.startsWith('#'))
      return reference ? usable(await this.read(reference)) : { lack: 'absent', text: 'it has no reference' };
    const resource = containedIn(from.resource).get(reference);
    return resource ? { ...from, resource } : { lack: 'absent', text: 'it is not contained' };
  }

  /** Whether a reference leads to someone other than the call's patient. One that cannot be followed does not. */
  isToAnother(reference: Reference | undefined): boolean {
    const literal = reference?.reference ?? '';
    const known = this.known(literal);
    const name = known ? nameOf(known) : shortReference(literal);
    return /^(Patient|Group)\//.test(name) && name !== `Patient/${this.call.context.patientId}`;
  }

  /** An empty list means that the EHR has none. */
  async coverages(): Promise<Held[] | Lack> {
    const { prefetch = {}, context } = this.call;
    const ours = (): Held[] =>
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
    if (isLack(found)) return found;
    this.add(found);
    // Nor is a search that gave no Coverage and something faulty.
    return (ours().length === 0 && found.map(usable).find(isLack)) || ours();
  }

  private async fetch(reference: string): Promise<Held | Lack> {
    const found = await this.ehr.get(reference);
    if (isLack(found)) return found;
    this.add(found);
    return this.known(reference) ?? { lack: 'failed', text: 'the EHR answered with something else' };
  }

  /** The first to come stands, and the context comes first. */
  private add(held: readonly Held[]): void {
    for (const each of held.filter(({ resource }) => resource.resourceType !== 'OperationOutcome')) {
      const name = nameOf(each);
      const first = this.byName.get(name);
      this.byName.set(name, first ? besideNamesake(first, each) : each);
      if (each.fullUrl && !this.names.has(each.fullUrl)) this.names.set(each.fullUrl, name);
      this.all.push(each);
    }
  }
}
