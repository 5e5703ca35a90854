import type { Identifier } from '@medplum/fhirtypes';

/** An identifier that this server assigned. */
export function ourIdentifier(
  { baseUrl }: Readonly<{ baseUrl: string }>,
  kind:
    | 'response'
    | 'tracking-id'
    | 'questionnaire-context'
    | 'forwarded-request'
    | 'task'
    | 'claim'
    | 'estimate'
    | 'member-id',
  value: string,
): Identifier {
  return { system: `${baseUrl}/identifiers/${kind}`, value };
}
