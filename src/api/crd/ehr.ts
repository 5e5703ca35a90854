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
import { type Held, heldAt } from './held.js';
import { ORDER_TYPES } from './hooks.js';
import { isNoResource, judge } from './judge.js';

/** Why something could not be had. `unasked`: there was no way to ask. `absent`: the EHR says that it has none. */
export type Lack = Readonly<{
  lack: 'unasked' | 'failed' | 'absent';
  text: string;
  /** The faults of a resource that came in the call, and cannot be read. */
  errors?: readonly Issue[];
}>;

const MOST_PAGES = 10;
const MOST_QUERIES = 60;

/** One call's access to the EHR's FHIR server. Its token lives here, and goes to that server alone. */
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
    private readonly services: Pick<CrdDeps, 'outbound' | 'plan'>,
  ) {
    this.base = fhirServer.replace(/\/+$/, '');
    this.token = fhirAuthorization?.access_token;
  }

  /** Everything that a read or a search gives, through all its pages. */
  async get(reference: string): Promise<Held[] | Lack> {
    const { outbound } = this.services;
    if (!this.token || !this.base)
      return {
        lack: 'unasked',
        text: `the call has no valid ${this.token ? 'fhirServer' : 'fhirAuthorization'}`,
      };
    const unapproved = outbound.fault(this.base, this.approved);
    if (unapproved) return { lack: 'unasked', text: `its fhirServer cannot be called: ${unapproved}` };
    const found: Held[] = [];
    try {
      let next: string | undefined = reference;
      for (let pages = 0; next !== undefined; pages++) {
        const url: string = URL.canParse(next, `${this.base}/`) ? new URL(next, `${this.base}/`).href : next;
        if (outbound.fault(url, [this.base]))
          return { lack: 'unasked', text: 'it is on another server than fhirServer' };
        if (pages === MOST_PAGES || ++this.queries > MOST_QUERIES)
          throw new OutboundError('It takes too many queries.');
        const page = await this.page(url);
        if (!page)
          return pages === 0
            ? { lack: 'absent', text: 'the EHR does not have it' }
            : { lack: 'failed', text: 'a page of the search is gone' };
        found.push(...page.held);
        next = page.next;
      }
      return found;
    } catch (error) {
      if (!(error instanceof OutboundError)) throw error;
      return { lack: 'failed', text: `the query to the EHR failed. ${error.message.replace(/\.$/, '')}` };
    }
  }

  private async page(url: string): Promise<Readonly<{ held: Held[]; next?: string }> | undefined> {
    const timeoutMs = Math.floor(this.deadline - performance.now());
    if (timeoutMs <= 0) throw new OutboundError('There was no time left.');
    const response = await this.services.outbound.request({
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
    const held = heldAt(json, [], 'query', sourceReader(body)).map((each) => {
      // An order goes back to the EHR, so in a strict call it is held to the same rules as one that came in it.
      const lenient = this.lenient || !ORDER_TYPES.includes(each.resource.resourceType);
      const judged = judge(each, this.exchange.release, lenient, this.services.plan.conformance);
      this.exchange.faults.add(judged.broken);
      return judged.held;
    });
    if (held.some(isNoResource)) throw new OutboundError('The answer is not valid FHIR.');
    return { held, next: nextOf(json) };
  }
}

export function nextOf(bundle: JsonObject): string | undefined {
  return textOf(objectsOf(bundle.link).find(({ relation }) => relation === 'next')?.url);
}
