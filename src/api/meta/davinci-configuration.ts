import { RELEASES } from '../../profiles/releases.js';
import {
  type CommonDeps,
  defineOperation,
  type Exchange,
  isServedIn,
  type Operation,
  type ServedOperation,
} from '../http/operation.js';
import { ourPayer } from '../parties.js';

type Deps = CommonDeps & Readonly<{ operations: readonly ServedOperation[] }>;

/** A bare key names the base that was asked, and one with `#major.minor` a base that speaks that version (ep-3). */
function endpoints({ fhirBase, fixedBase }: Exchange, { operations, baseUrl }: Deps): Record<string, string> {
  const entries = operations.flatMap((operation) => {
    const { endpoint, guide } = operation.capability ?? {};
    if (!endpoint) return [];
    // A CDS client appends /cds-services itself.
    const at = (base: string): string => (operation.area === 'hooks' ? base.replace(/\/fhir$/, '') : base);
    const versioned = RELEASES.filter((release) => isServedIn(operation, release)).map((release) => [
      `${endpoint}#${/\|(\d+\.\d+)/.exec(guide?.(release) ?? '')?.[1]}`,
      at(`${baseUrl}/v${release}/fhir`),
    ]);
    return [[endpoint, at(isServedIn(operation, fixedBase) ? fhirBase : `${baseUrl}/fhir`)], ...versioned];
  });
  return Object.fromEntries(entries);
}

export const daVinciConfiguration: readonly Operation<Deps>[] = ['[base]', ''].map((base) =>
  defineOperation({
    id: base ? 'hrex.discovery' : 'hrex.rootDiscovery',
    summary: "Where this payer's Da Vinci endpoints are",
    route: `GET ${base}/.well-known/davinci-configuration`,
    access: 'public',
    anyFormat: true,
    responses: { 200: '`{identifier, endpoints}`, as application/json.' },
    handle: (call, deps) => ({
      headers: { 'Content-Type': 'application/json' },
      body: { identifier: ourPayer(deps).identifier, endpoints: endpoints(call, deps) },
    }),
  }),
);
