import type { Resource } from '@medplum/fhirtypes';
import type { Ask } from '../../payer/authorizations/authorization.js';
import type { KeyKind } from '../../payer/authorizations/keys.js';
import type { StoredVersion } from '../../payer/authorizations/store.js';
import { REQUEST_STATUSES } from './codes.js';
import type { PasDeps } from './deps.js';
import { RequestBundle } from './request/request-bundle.js';
import { responseOf } from './response/stored.js';
import type { ResponseContext } from './response/write-context.js';
import { writeCommunicationRequest } from './response/write-needs.js';
import { type Audience, responseContext } from './response/write-response.js';

/** A resource type through which authorizations are read. */
export type RecordView = Readonly<{
  type: 'ClaimResponse' | 'Claim' | 'Bundle' | 'CommunicationRequest';
  /** For a type that shows requests for documents: the search key of their statuses, and each status's FHIR code. */
  asks?: Readonly<{ key: KeyKind; statuses: Readonly<Record<Ask['status'], string>> }>;
  resources(recorded: StoredVersion, audience: Audience, deps: PasDeps): Promise<Resource[]>;
}>;

const fromRequest =
  (write: (context: ResponseContext) => Resource[]): RecordView['resources'] =>
  async ({ authorization, submissionId }, audience, { authorizations }) => {
    const request = RequestBundle.stored(await authorizations.received(submissionId));
    return write(responseContext(authorization, request, audience));
  };

export const CLAIM_RESPONSES: RecordView = {
  type: 'ClaimResponse',
  resources: async (...given) =>
    (await responseOf(...given)).entry?.slice(0, 1).flatMap(({ resource }) => resource ?? []) ?? [],
};

export const RECORD_VIEWS: readonly RecordView[] = [
  CLAIM_RESPONSES,
  { type: 'Bundle', resources: async (...given) => [await responseOf(...given)] },
  {
    type: 'Claim',
    resources: fromRequest(({ authorization, request, echo }) => [
      { ...echo.copy(request.claim), id: authorization.id },
    ]),
  },
  {
    type: 'CommunicationRequest',
    asks: { key: 'ask', statuses: REQUEST_STATUSES },
    resources: fromRequest((context) =>
      context.authorization.asks.map((ask) => writeCommunicationRequest(ask, context)),
    ),
  },
];
