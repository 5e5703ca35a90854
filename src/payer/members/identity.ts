import type { PersonName } from './names.js';

/** Who a provider or another payer says that a person is. Every guide's request is read into this. */
export type Identity = Readonly<{
  /** Every id on the Patient and its Coverages, whoever assigned it. */
  ids: readonly string[];
  /** The ids that are member or subscriber numbers on the card. */
  cards?: readonly string[];
  /** The person code. */
  dependent?: string;
  /** When several Coverages are given, each one's own numbers and person code. */
  byCoverage?: readonly Readonly<{ cards: readonly string[]; dependent?: string }>[];
  names: readonly PersonName[];
  birthDate?: string;
  /** The member whom an earlier call found, as for an adaptive form. It is never read from a request. */
  found?: string;
}>;
