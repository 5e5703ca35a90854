import type { Client } from '../../payer/access/client.js';
import {
  type Credentials,
  FhirClient,
  type FhirRequest,
  StatusError,
} from '../../payer/access/fhir-client.js';
import type { ClientKey } from '../../payer/access/request-token.js';
import { PermanentFailure } from '../../platform/jobs/runner.js';
import type { Outbound, OutboundResponse } from '../../platform/outbound/client.js';
import { type Approved, OutboundError } from '../../platform/outbound/policy.js';

const SCOPES = 'system/Task.cruds system/*.rs';
const TIMEOUT_MS = 30_000;

/** A provider's approved endpoints, and the client id that the plan has at its FHIR server. */
export type Partner = Pick<Client, 'clientId' | 'fhirBase' | 'fhirClientId' | 'fhirTokenUrl'> &
  Readonly<{ endpoints: Approved }>;

/** Calls providers' own servers. The plan's token goes to a partner's FHIR base and nowhere else. */
export class ProviderServers {
  private readonly fhir: FhirClient;
  /** One Credentials object for each identity, since FhirClient caches tokens by that object. */
  private readonly identities = new Map<string, Credentials>();

  constructor(
    private readonly outbound: Outbound,
    private readonly key: ClientKey | undefined,
  ) {
    this.fhir = new FhirClient(outbound, SCOPES, TIMEOUT_MS);
  }

  /** A reference as a URL. A relative one is below the partner's FHIR base. */
  locate({ fhirBase }: Partner, reference: string): string {
    return fhirBase && URL.canParse(reference, `${fhirBase}/`)
      ? new URL(reference, `${fhirBase}/`).href
      : reference;
  }

  /** Why a URL may not be called for this partner, if it may not. */
  fault({ fhirBase, endpoints }: Partner, url: string): string | undefined {
    return this.outbound.fault(url, endpoints === 'any' || !fhirBase ? endpoints : [fhirBase, ...endpoints]);
  }

  /** @throws StatusError unless the answer is a success */
  async send(partner: Partner, request: FhirRequest): Promise<OutboundResponse> {
    const { fhirBase: base, endpoints } = partner;
    const fault = this.fault(partner, request.url);
    if (fault) throw new PermanentFailure(`A URL at the provider was not called: ${fault}.`);
    if (base && !this.outbound.fault(request.url, [base]))
      return this.fhir.send({ base, client: this.identity(partner) }, request);
    const response = await this.outbound.request({ timeoutMs: TIMEOUT_MS, ...request, approved: endpoints });
    if (!response.ok) throw new StatusError(request.url, response.status);
    return response;
  }

  private identity({ fhirBase, fhirClientId: id, fhirTokenUrl: tokenUrl }: Partner): Credentials | undefined {
    if (!id) return undefined;
    if (!this.key)
      throw new PermanentFailure(
        'The client has a fhirClientId, but payer.yaml has no attachments.key_file.',
      );
    const name = JSON.stringify([fhirBase, id, tokenUrl]);
    if (!this.identities.has(name)) this.identities.set(name, { id, tokenUrl, key: this.key });
    return this.identities.get(name);
  }
}

/** Whether a retry could never succeed. A refused token is not final, since the provider may fix its own setup. */
export function isFinal(error: unknown): error is StatusError {
  return (
    error instanceof StatusError &&
    error.status < 500 &&
    ![401, 403, 408, 409, 412, 425, 429].includes(error.status)
  );
}

/** Rewrites a StatusError without its URL path, since the path may name a patient and a job's failure is logged. */
export function withoutPath(error: unknown, what: string): unknown {
  if (!(error instanceof StatusError)) return error;
  const text = `The provider's server answered ${error.status} to ${what}.`;
  return isFinal(error) ? new PermanentFailure(text) : new OutboundError(text);
}
