import { Refusal } from '../fhir/outcome.js';
import { isRefused, type Refused } from '../payer/access/refused.js';

const STATUSES = {
  conflict: [409, 'conflict'],
  invalid: [400, 'invalid'],
  incomplete: [400, 'required'],
  forbidden: [403, 'forbidden'],
  'too-large': [413, 'too-costly'],
  throttled: [429, 'throttled'],
} as const;

/**
 * The result of a use case. If the core refused, this throws the matching HTTP refusal.
 *
 * @param places the FHIRPath in the request that each kind of refusal is about
 */
export function unlessRefused<T extends object>(
  result: T | Refused,
  places: Partial<Record<Refused['refused'], string>> = {},
): T {
  if (!isRefused(result)) return result;
  const { refused, text, seconds } = result;
  const [status, code] = STATUSES[refused];
  const refusal = Refusal.of(status, code, text, places[refused]);
  throw seconds ? refusal.withHeaders({ 'Retry-After': String(seconds) }) : refusal;
}
