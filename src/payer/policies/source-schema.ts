// How a policy names something in the patient's record, for a criterion or for a question's prefill.

import { z } from 'zod';
import { SYSTEM } from '../../fhir/systems.js';
import { oneOrMore, scalar } from '../../platform/yaml.js';
import { diagnosis } from './diagnoses.js';
import type { ClinicalSource } from './policy.js';
import { CODE_KINDS } from './service-codes.js';

export const loinc = scalar.matching(/^\d{3,7}-\d$/, 'a LOINC code such as 34117-2');

const codesOf = (kind: keyof typeof CODE_KINDS) =>
  oneOrMore(
    scalar.text
      .toUpperCase()
      .regex(CODE_KINDS[kind].form, `expected one ${kind} code, such as ${CODE_KINDS[kind].example}`),
  ).optional();

const snomed = oneOrMore(scalar.matching(/^\d{6,18}$/, 'a SNOMED CT code such as 38341003')).optional();
const within_days = scalar.count.refine((days) => days <= 36_500, 'is too large').optional();

export const SOURCE_SETTINGS = {
  observation: { loinc: oneOrMore(loinc), within_days },
  condition: { icd10: oneOrMore(diagnosis).optional(), snomed, within_days },
  procedure: {
    cpt: codesOf('cpt'),
    hcpcs: codesOf('hcpcs'),
    icd10pcs: codesOf('icd10pcs'),
    snomed,
    within_days,
  },
  medication: { rxnorm: codesOf('rxnorm'), ndc: codesOf('ndc'), hcpcs: codesOf('hcpcs'), within_days },
};

const SYSTEMS = ['loinc', 'icd10', 'snomed', 'cpt', 'hcpcs', 'icd10pcs', 'rxnorm', 'ndc'] as const;

type Written = Partial<Record<(typeof SYSTEMS)[number], string[]>> & Readonly<{ within_days?: number }>;

export function toSource(kind: ClinicalSource['kind'], written: Written): ClinicalSource {
  const codes = SYSTEMS.flatMap((name) =>
    (written[name] ?? []).map((code) => ({ system: SYSTEM[name === 'icd10' ? 'icd10cm' : name], code })),
  );
  return { kind, codes, withinDays: written.within_days };
}

export function sourceSchema(kind: ClinicalSource['kind']): z.ZodType<ClinicalSource> {
  const systems = SYSTEMS.filter((name) => name in SOURCE_SETTINGS[kind]);
  return z
    .strictObject(SOURCE_SETTINGS[kind])
    .transform((written) => toSource(kind, written as Written))
    .refine(({ codes }) => codes.length > 0, `needs codes under ${systems.join(' or ')}`);
}
