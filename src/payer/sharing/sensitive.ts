import { PLAIN_DIAGNOSIS, present } from '../../fhir/elements.js';
import type { RequestedItem } from '../authorizations/request.js';
import { isUnder } from '../policies/diagnoses.js';
import { CODE_KINDS, type Code, inRange, type ServiceKey, serviceKey } from '../policies/service-codes.js';
import type { Settings } from '../settings/settings.js';

export type SensitiveList = NonNullable<Settings['member_match']['sensitive']>;

/** One thing that a request says of a member's care. A concept that had no code which can be read has an empty list. */
export type Mention =
  | Readonly<{ kind: 'service'; codes: readonly Code[]; through?: string }>
  /** ICD-10-CM codes, without dots. */
  | Readonly<{ kind: 'diagnosis'; codes: readonly string[] }>
  | Readonly<{ kind: 'place' | 'revenue'; codes: readonly string[] }>
  | Readonly<{ kind: 'drug' | 'unreadable' }>;

/**
 * The mentions in an item of a direct request. An item with a concern may say more than its codes, so it is
 * `unreadable`.
 */
export function mentionsOf(item: RequestedItem): Mention[] {
  const { kind, services, category, diagnoses, placeOfService, concerns } = item;
  return present<Mention>([
    ...[...services, ...(category ? [[category]] : [])].map((codes) => ({ kind: 'service', codes }) as const),
    diagnoses.length > 0 && { kind: 'diagnosis', codes: diagnoses },
    placeOfService && { kind: 'place', codes: [placeOfService] },
    kind === 'medication' && { kind: 'drug' },
    concerns.length > 0 && { kind: 'unreadable' },
  ]);
}

/**
 * HCPCS gives drugs the J series, and mixes them with other things in its temporary series and among
 * radiopharmaceuticals.
 */
const DRUG_SERIES = [
  ['A9500', 'A9800'],
  ['C0000', 'C9999'],
  ['J0000', 'J9999'],
  ['Q0000', 'Q9999'],
  ['S0000', 'S9999'],
  ['90281', '90399'],
].map(([from = '', to = '']) => ({ family: 'procedure' as const, from, to }));

function isHarmlessService(key: ServiceKey, through: string | undefined, listed: SensitiveList): boolean {
  if (key.family === 'ndc' || key.family === 'rxnorm' || key.family === 'revenue') return false;
  const { form } = CODE_KINDS[key.family === 'procedure' ? 'hcpcs' : key.family];
  const end = key.family === 'service_type' ? key.code : (through?.toUpperCase() ?? key.code);
  if (!form.test(key.code) || !form.test(end)) return false;
  const [from = '', to = ''] = [key.code, end].sort();
  return ![...DRUG_SERIES, ...(listed.services ?? [])].some((range) =>
    from === to ? inRange(key, range) : range.family === key.family && range.from <= to && range.to >= from,
  );
}

/** What cannot be shown to be harmless counts as sensitive. */
export function isHarmless(mention: Mention, listed: SensitiveList): boolean {
  const noneUnder = (codes: readonly string[], ranges: readonly string[]): boolean =>
    codes.length > 0 && !codes.some((code) => ranges.some((range) => isUnder(code, range)));
  switch (mention.kind) {
    case 'service': {
      const keys = mention.codes.flatMap((code) => serviceKey(code) ?? []);
      return (
        keys.length > 0 &&
        keys.length === mention.codes.length &&
        keys.every((key) => isHarmlessService(key, mention.through, listed))
      );
    }
    case 'diagnosis':
      return (
        mention.codes.every((code) => PLAIN_DIAGNOSIS.test(code)) &&
        noneUnder(mention.codes, listed.diagnoses)
      );
    case 'place':
      return noneUnder(mention.codes, listed.places_of_service);
    case 'revenue':
      return noneUnder(mention.codes, listed.revenue_codes);
    default:
      return false;
  }
}
