import type { Release } from '../../profiles/releases.js';

export const HOOKS = [
  'order-select',
  'order-sign',
  'order-dispatch',
  'appointment-book',
  'encounter-start',
  'encounter-discharge',
] as const;
export type Hook = (typeof HOOKS)[number];

/** Only the primary hooks may ask for documents (hook-19), and they always get coverage information (hook-16). */
export const PRIMARY: readonly Hook[] = ['order-sign', 'order-dispatch', 'appointment-book'];

export const ORDER_TYPES: readonly string[] = [
  'CommunicationRequest',
  'DeviceRequest',
  'MedicationRequest',
  'NutritionOrder',
  'ServiceRequest',
  'VisionPrescription',
];

export const TEMP = 'http://hl7.org/fhir/us/davinci-crd/CodeSystem/temp';

export type Dialect = Readonly<{
  topics: string;
  /**
   * Whether `indeterminate`, coded reasons, `detail-code` and a detail's category exist, and a contact is a
   * ContactDetail.
   */
  reasoned: boolean;
  expiry: boolean;
  /** Whether exactly one Coverage is expected (dev-29). */
  oneCoverage: boolean;
  /** The status for a fault against R4 or CDS Hooks. One against CRD's profiles is 422. */
  malformed: 400 | 422;
}>;

export const DIALECTS: Readonly<Record<Release, Dialect>> = {
  '2.0': { topics: TEMP, reasoned: false, expiry: false, oneCoverage: false, malformed: 422 },
  '2.1': { topics: TEMP, reasoned: false, expiry: true, oneCoverage: true, malformed: 400 },
  '2.2': {
    topics: 'http://terminology.hl7.org/CodeSystem/cdshooks-card-type',
    reasoned: true,
    expiry: true,
    oneCoverage: true,
    malformed: 400,
  },
};
