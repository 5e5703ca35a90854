import { z } from 'zod';
import { present } from '../../fhir/elements.js';
import { type JsonObject, objectsOf, textOf, valuesAt } from '../../fhir/json.js';
import { messageOf, SetupError } from '../../platform/errors.js';
import type { Outbound } from '../../platform/outbound/client.js';
import { OutboundError } from '../../platform/outbound/policy.js';
import { scalar, webUrl } from '../../platform/yaml.js';
import { CREDENTIALS, FhirClient, type FhirServer, readCredentials } from '../access/fhir-client.js';
import { type Member, type MemberSource, MemberSourceDown, normalId } from './member.js';
import { beneficiaryOf, readEnrollment, readPerson } from './read-fhir.js';

/** `member_source` in `payer.yaml`. R4 defines no search by subscriber id, so servers name theirs differently. */
export const SOURCE_SETTINGS = z
  .strictObject({
    fhir: webUrl,
    subscriber_search: scalar
      .matching(/^[\w.:-]+$/, 'the name of a search parameter')
      .default('subscriber-id'),
    ...CREDENTIALS,
  })
  .refine(({ client_id, key_file }) => !client_id === !key_file, 'client_id and key_file go together');

/** A lookup takes up to four rounds, and PAS wants its answer within 15 seconds (spec-7). */
const TIMEOUT_MS = 3000;
const VALUES_PER_SEARCH = 40;
const MOST_PAGES = 10;

/** Where the plan's FHIR server is, and who we are there. */
export type SourceAccess = Readonly<{ server: FhirServer; subscriberSearch: string }>;

export async function readSourceAccess(
  settings: z.output<typeof SOURCE_SETTINGS>,
  folder: string,
  outbound: Outbound,
): Promise<SourceAccess> {
  try {
    const base = settings.fhir.replace(/\/+$/, '');
    const fault = outbound.fault(base, 'any');
    if (fault) throw new Error(`its URL cannot be called: ${fault}`);
    const server = { base, client: await readCredentials(settings, folder) };
    return { server, subscriberSearch: settings.subscriber_search };
  } catch (error) {
    throw new SetupError(`${folder}/payer.yaml: member_source: ${messageOf(error)}`);
  }
}

/** Looks members up on the plan's own FHIR server. */
export class LiveSource implements MemberSource {
  private readonly fhir: FhirClient;

  constructor(
    private readonly access: SourceAccess,
    private readonly plans: readonly string[],
    outbound: Outbound,
  ) {
    this.fhir = new FhirClient(outbound, 'system/Patient.rs system/Coverage.rs', TIMEOUT_MS);
  }

  async households(ids: readonly string[]): Promise<Member[]> {
    try {
      return await this.lookUp([...new Set(ids.flatMap((id) => [id.trim(), normalId(id)]))].filter(Boolean));
    } catch (error) {
      throw error instanceof OutboundError
        ? new MemberSourceDown(`The plan's member system could not be asked. ${error.message}`)
        : error;
    }
  }

  private async lookUp(ids: readonly string[]): Promise<Member[]> {
    const [identified, ...carded] = await Promise.all([
      this.search('Patient', 'identifier', ids),
      this.search('Coverage', 'identifier', ids),
      this.search('Coverage', this.access.subscriberSearch, ids),
    ]);
    const holders = present([...identified.map(({ id }) => textOf(id)), ...carded.flat().map(beneficiaryOf)]);
    const coveragesOf = (patients: readonly string[]) => {
      const references = patients.map((id) => `Patient/${id}`);
      return this.search('Coverage', 'beneficiary', references);
    };
    const own = await coveragesOf(holders);
    const families = present(own.map(({ subscriberId }) => textOf(subscriberId))).filter(
      (id) => !ids.includes(id),
    );
    const relatives = present(
      (await this.search('Coverage', this.access.subscriberSearch, families)).map(beneficiaryOf),
    ).filter((id) => !holders.includes(id));
    const [patients, theirs] = await Promise.all([
      this.search('Patient', '_id', [...holders, ...relatives]),
      coveragesOf(relatives),
    ]);

    const enrollments = [...own, ...theirs]
      .map((coverage) => readEnrollment(coverage, this.plans))
      .filter((item) => typeof item !== 'string')
      .filter(({ isVoid }) => !isVoid);
    return patients
      .map(readPerson)
      .filter((person) => typeof person !== 'string')
      .map((person) => {
        const coverages = enrollments
          .filter(({ sourceId }) => sourceId === person.sourceId)
          .sort((a, b) => a.start.localeCompare(b.start));
        const subscriberId = coverages.at(-1)?.subscriberId ?? person.memberId;
        const cards = present([
          ...(person.cards ?? []),
          ...coverages.flatMap((coverage) => [...coverage.cards, coverage.subscriberId]),
        ]);
        return { ...person, subscriberId, cards, coverages };
      });
  }

  /** Reads every page of a search. An incomplete result throws, since it would be taken for the whole. */
  private async search(type: string, parameter: string, wanted: readonly string[]): Promise<JsonObject[]> {
    const values = [...new Set(wanted)].map((value) => value.replace(/[\\,$|]/g, '\\$&'));
    const found = new Map<unknown, JsonObject>();
    for (let at = 0; at < values.length; at += VALUES_PER_SEARCH) {
      const query = new URLSearchParams({
        [parameter]: values.slice(at, at + VALUES_PER_SEARCH).join(','),
        _count: '200',
      });
      let url: string | undefined = `${this.access.server.base}/${type}?${query}`;
      for (let page = 0; url; page++) {
        if (page === MOST_PAGES)
          throw new OutboundError(
            `A search of ${type} by ${parameter} finds too much; the server may not know that parameter.`,
          );
        const bundle: JsonObject = await this.fhir.call(this.access.server, {
          url,
          headers: { prefer: 'handling=strict' },
        });
        const resources = objectsOf(valuesAt(bundle, 'entry.resource'));
        const severities = valuesAt(resources, 'issue.severity');
        if (bundle.resourceType !== 'Bundle' || severities.includes('error') || severities.includes('fatal'))
          throw new OutboundError(`A search of ${type} was not answered with a complete Bundle.`);
        for (const resource of resources)
          if (resource.resourceType === type) found.set(resource.id, resource);
        url = textOf(objectsOf(bundle.link).find(({ relation }) => relation === 'next')?.url);
      }
    }
    return [...found.values()];
  }
}
