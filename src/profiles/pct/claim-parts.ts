import { hl7 } from '../../fhir/systems.js';
import type { Rule } from '../../validation/definitions/definition.js';
import {
  type Cardinality,
  concept,
  type Elements,
  from,
  is,
  isCoded,
  slicedBy,
  to,
  under,
} from '../notation.js';
import { bound, carries, toProvider } from './shared.js';
import { DIAGNOSIS_TYPES, PROVIDER_ROLES } from './terminology.js';
import { pct, pctCodes, pctSet } from './urls.js';

// The care team, diagnoses and procedures of a GFE. Its profiles share these, and its versions code them differently.

export type Coded = Readonly<{
  role: (code: string) => Rule;
  diagnosisTypes: string;
  diagnosis: Readonly<Record<'principal' | 'admitting' | 'reason' | 'injury' | 'other', Rule>>;
  principalDiagnoses: Cardinality;
}>;

export const CODED_1_1: Coded = {
  role: (code) => isCoded(pctCodes('PCTCareTeamRole'), code),
  diagnosisTypes: pctSet('PCTDiagnosisTypeVS'),
  diagnosis: {
    principal: isCoded(hl7('ex-diagnosistype'), 'principal'),
    admitting: isCoded(hl7('ex-diagnosistype'), 'admitting'),
    reason: isCoded(pctCodes('PCTDiagnosisType'), 'patientReasonForVisit'),
    injury: isCoded(pctCodes('PCTDiagnosisType'), 'externalCauseOfInjury'),
    other: isCoded(pctCodes('PCTDiagnosisType'), 'other'),
  },
  principalDiagnoses: '1..1',
};

export const CODED_2_0: Coded = {
  role: (code) => is({ coding: [{ system: hl7('claimcareteamrole'), version: '1.0.1', code }] }),
  diagnosisTypes: DIAGNOSIS_TYPES,
  diagnosis: {
    principal: isCoded(hl7('diagnosistype'), 'principal'),
    admitting: isCoded(hl7('diagnosistype'), 'admitting'),
    reason: isCoded(hl7('diagnosistype'), 'patientreasonforvisit'),
    injury: isCoded(hl7('diagnosistype'), 'externalcauseofinjury'),
    other: isCoded(hl7('diagnosistype'), 'secondary'),
  },
  principalDiagnoses: '0..1',
};

const member = ({ role }: Coded, name: string, cardinality: Cardinality, more: Elements = {}): Elements =>
  under(`careTeam:${name}`, { '': cardinality, role: role(name), ...more });

const diagnosis = (name: string, cardinality: Cardinality, type: Rule): Elements =>
  under(`diagnosis:${name}`, {
    '': cardinality,
    'diagnosis[x]': concept(pctSet('PCTDiagnosticCodes')),
    type: ['1..1', type],
  });

const procedure = (name: string, cardinality: Cardinality, type: string, valueSet: string): Elements =>
  under(`procedure:${name}`, {
    '': cardinality,
    type: ['1..1', isCoded(pctCodes('PCTProcedureType'), type)],
    'procedure[x]': concept(pctSet(valueSet)),
  });

const SURGICAL = 'PCTProcedureSurgicalCodes';
export const ANESTHESIA = procedure('anesthesiaRelated', '0..2', 'procedureRequiringAnesthesia', SURGICAL);
export const OTHER_PROCEDURES = procedure('other', '0..24', 'other', SURGICAL);

const anyCare = (coded: Coded): Elements => ({
  careTeam: slicedBy('value', 'role'),
  'careTeam.provider': toProvider,
  'careTeam.role': ['1..', bound('PCTCareTeamRoleVS')],
  'careTeam.qualification': from(PROVIDER_ROLES),
  ...member(coded, 'referring', '0..1'),
  diagnosis: slicedBy('value', 'type'),
  'diagnosis.type': from(coded.diagnosisTypes),
  ...diagnosis('principal', coded.principalDiagnoses, coded.diagnosis.principal),
  'diagnosis:principal.sequence': is(1),
  procedure: slicedBy('value', 'type'),
  'procedure.extension:serviceDescription': carries('1..1', 'serviceDescription'),
  'procedure.type': bound('PCTProcedureTypeVS'),
});

export const professionalCare = (coded: Coded): Elements => ({
  ...anyCare(coded),
  ...member(coded, 'rendering', '0..*', { qualification: '1..' }),
  ...diagnosis('other', '0..11', coded.diagnosis.other),
  ...ANESTHESIA,
});

const person: Elements = { provider: to(pct('practitioner')) };

export const institutionalCare = (coded: Coded): Elements => ({
  ...anyCare(coded),
  ...member(coded, 'attending', '0..1', { ...person, qualification: '1..' }),
  ...member(coded, 'operating', '0..2', person),
  ...member(coded, 'rendering', '0..1', person),
  ...diagnosis('admitting', '0..1', coded.diagnosis.admitting),
  ...diagnosis('patientReasonForVisit', '0..3', coded.diagnosis.reason),
  ...diagnosis('externalcauseofinjury', '0..12', coded.diagnosis.injury),
  ...diagnosis('other', '0..24', coded.diagnosis.other),
  ...procedure('principal', '0..1', 'principal', 'ICD10ProcedureCodes'),
  'procedure:principal.sequence': is(1),
  ...OTHER_PROCEDURES,
});
