import { FHIR_JSON, type JsonObject, objectsOf, textOf } from '../../fhir/json.js';
import { sourceReader } from '../../fhir/json-source.js';
import { jsonIn } from '../../payer/access/fhir-client.js';
import { MB } from '../../platform/config.js';
import { type Approved, OutboundError } from '../../platform/outbound/policy.js';
import { expectLoad } from '../../platform/processes/load.js';
import type { Issue } from '../../validation/issue.js';
import type { Exchange } from '../http/operation.js';
import type { HookCall } from './call.js';
import type { CrdDeps } from './deps.js';
import { type EhrResource, resourcesAt } from './ehr-resource.js';
import { ORDER_TYPES } from './hooks.js';
import { isNoResource, validateResource } from './validate-resource.js';

/** Why something could not be had. `unasked`: there was no way to ask. `absent`: the EHR says that it has none. */
export type Missing = Readonly<{
  missing: 'unasked' | 'failed' | 'absent';
  text: string;
  /** The faults of a resource that came in the call, and cannot be read. */
  errors?: readonly Issue[];
}>;

const MOST_PAGES = 10;
const MOST_QUERIES = 60;

/** One hook call's access to the EHR's FHIR server. The call's token is kept here, and sent to that server alone. */
export class Ehr {
  tokenUse: 'not-used' | 'used' | 'rejected' = 'not-used';
  private queries = 0;
  private readonly base: string;
  private readonly token: string | undefined;

  /** @param deadline on the clock of `performance.now` */
  constructor(
    { fhirServer = '', fhirAuthorization }: HookCall,
    private readonly approved: Approved,
    private readonly deadline: number,
    private readonly exchange: Pick<Exchange, 'release' | 'faults'>,
    private readonly lenient: boolean,
    private readonly deps: Pick<CrdDeps, 'outbound' | 'plan'>,
  ) {
    this.base = fhirServer.replace(/\/+$/, '');
    this.token = fhirAuthorization?.access_token;
  }

  /** Everything that a read or a search gives, through all its pages. */
  async get(reference: string): Promise<EhrResource[] | Missing> {
    const { outbound } = this.deps;
    if (!this.token || !this.base)
      return {
        missing: 'unasked',
        text: `the call has no valid ${this.token ? 'fhirServer' : 'fhirAuthorization'}`,
      };
    const unapproved = outbound.fault(this.base, this.approved);
    if (unapproved) return { missing: 'unasked', text: `its fhirServer cannot be called: ${unapproved}` };
    const found: EhrResource[] = [];
    try {
      let next: string | undefined = reference;
      for (let pages = 0; next !== undefined; pages++) {
        const url: string = URL.canParse(next, `${this.base}/`) ? new URL(next, `${this.base}/`).href : next;
        if (outbound.fault(url, [this.base]))
          return { missing: 'unasked', text: 'it is on another server than fhirServer' };
        if (pages === MOST_PAGES || ++this.queries > MOST_QUERIES)
          throw new OutboundError('It takes too many queries.');
        const page = await this.page(url);
        if (!page)
          return pages === 0
            ? { missing: 'absent', text: 'the EHR does not have it' }
            : { missing: 'failed', text: 'a page of the search is gone' };
        found.push(...page.supplied);
        next = page.next;
      }
      return found;
    } catch (error) {
      if (!(error instanceof OutboundError)) throw error;
      return { missing: 'failed', text: `the query to the EHR failed. ${error.message.replace(/\.$/, '')}` };
    }
  }

  private async page(url: string): Promise<Readonly<{ supplied: EhrResource[]; next?: string }> | undefined> {
    const timeoutMs = Math.floor(this.deadline - performance.now());
    if (timeoutMs <= 0) throw new OutboundError('There was no time left.');
    const response = await this.deps.outbound.request({
      url,
      approved: [this.base],
      timeoutMs,
      mostBytes: 2 * MB,
      headers: { accept: FHIR_JSON, authorization: `Bearer ${this.token}` },
    });
    const { ok, status, body } = response;
    if (this.tokenUse !== 'rejected') this.tokenUse = status === 401 || status === 403 ? 'rejected' : 'used';
    if ((status === 404 || status === 410) && !url.includes('?')) return undefined;
    if (!ok) throw new OutboundError(`It answered ${status}.`);
    expectLoad('body', body.length);
    const json = jsonIn(response);
    if (json.resourceType === 'OperationOutcome')
      throw new OutboundError('It answered with an OperationOutcome.');
    const supplied = resourcesAt(json, [], 'query', sourceReader(body)).map((each) => {
      // A fetched order is returned to the EHR, so a strict call validates it like an order sent in the call.
      const lenient = this.lenient || !ORDER_TYPES.includes(each.resource.resourceType);
      const validated = validateResource(each, this.exchange.release, lenient, this.deps.plan.conformance);
      this.exchange.faults.add(validated.broken);
      return validated.supplied;
    });
    if (supplied.some(isNoResource)) throw new OutboundError('The answer is not valid FHIR.');
    return { supplied, next: nextOf(json) };
  }
}

export function nextOf(bundle: JsonObject): string | undefined {
  return textOf(objectsOf(bundle.link).find(({ relation }) => relation === 'next')?.url);
}
