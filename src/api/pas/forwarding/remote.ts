import type { JsonObject } from '../../../fhir/json.js';
import { FhirClient, StatusError } from '../../../payer/access/fhir-client.js';
import type { PasSystem } from '../../../payer/um/systems.js';
import { PermanentFailure } from '../../../platform/jobs/runner.js';
import type { Outbound } from '../../../platform/outbound/client.js';

/** PAS gives a server 15 seconds (spec-7). */
const TIMEOUT_MS = 20_000;
const SCOPES = 'system/Claim.cs system/ClaimResponse.rs';
/** The statuses which mean that the same request can never succeed. */
const FINAL = [400, 413, 422];

/** Calls another PAS server. */
export class RemotePas {
  private readonly fhir: FhirClient;

  constructor(outbound: Outbound) {
    this.fhir = new FhirClient(outbound, SCOPES, TIMEOUT_MS);
  }

  async call(
    { url, client }: PasSystem,
    release: string,
    operation: 'submit' | 'inquire',
    bundle: object,
  ): Promise<JsonObject> {
    const base = url.replace('{release}', release);
    try {
      return await this.fhir.call(
        { base, client },
        { url: `${base}/Claim/$${operation}`, method: 'POST', body: JSON.stringify(bundle) },
      );
    } catch (error) {
      throw error instanceof StatusError && FINAL.includes(error.status)
        ? new PermanentFailure(error.message)
        : error;
    }
  }
}
