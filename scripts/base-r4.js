// Derives plain FHIR R4 from @medplum/definitions, whose copy carries Medplum's own changes.
import { readJson } from '@medplum/definitions';
import { layer, nestAt } from '../dist/validation/definitions/layer.js';
import { readStructure } from '../dist/validation/definitions/read-structure.js';
import { readCodeSystem, readValueSet } from '../dist/validation/terminology/codes.js';

const CORE = 'http://hl7.org/fhir/StructureDefinition/';

const ADDED = {
  Meta: 'project author onBehalfOf account accounts compartment',
  Binary: 'url',
  DeviceDefinition: 'classification bodySite',
  ObservationDefinition: 'publisher',
  ResearchStudy:
    'name label studyDesign region descriptionSummary classifier associatedParty progressStatus whyStopped recruitment comparisonGroup objective.description outcomeMeasure result',
  EvidenceVariable:
    'linkId note definitionReference definitionCanonical definitionCodeableConcept definitionExpression definitionId definitionByTypeAndValue definitionByCombination instances[x] duration[x] timeFromEvent'.replace(
      /\S+/g,
      'characteristic.$&',
    ),
};

const of = (...codes) => codes.map((code) => ({ code }));
const to = (types) => [{ code: 'Reference', targets: types.split(' ').map((type) => CORE + type) }];

const RESTORED = {
  'AuditEvent.source.observer': {
    types: to('Device Organization Patient Practitioner PractitionerRole RelatedPerson'),
  },
  'Bundle.entry.response.outcome': { types: of('Resource') },
  'DetectedIssue.status': { bindings: ['http://hl7.org/fhir/ValueSet/observation-status'] },
  'MeasureReport.subject': {
    types: to('Device Group Location Patient Practitioner PractitionerRole RelatedPerson'),
  },
  'ResearchStudy.site': { types: to('Location') },
  'EvidenceVariable.characteristic': { min: 1 },
  'EvidenceVariable.characteristic.description': { types: of('string') },
  'EvidenceVariable.characteristic.definition[x]': {
    min: 1,
    max: 1,
    types: [
      ...to('Group'),
      ...of('canonical', 'CodeableConcept', 'Expression', 'DataRequirement', 'TriggerDefinition'),
    ],
  },
  'EvidenceVariable.characteristic.usageContext': { min: 0, max: '*', types: of('UsageContext') },
  'EvidenceVariable.characteristic.participantEffective[x]': {
    min: 0,
    max: 1,
    types: of('dateTime', 'Period', 'Duration', 'Timing'),
  },
  'EvidenceVariable.characteristic.timeFromStart': { min: 0, max: 1, types: of('Duration') },
  'EvidenceVariable.characteristic.groupMeasure': {
    min: 0,
    max: 1,
    types: of('code'),
    bindings: ['http://hl7.org/fhir/ValueSet/group-measure'],
  },
};

// Technical corrections that HL7's own validator makes to R4.
const WIDER_CONTEXTS = {
  'structuredefinition-fhir-type': 'ElementDefinition.type',
  regex: 'ElementDefinition.type',
  'capabilitystatement-expectation': 'Element',
};

function corrected(definition) {
  const name = definition.url.slice(CORE.length);
  if (WIDER_CONTEXTS[name])
    return {
      ...definition,
      contexts: [...definition.contexts, { type: 'element', expression: WIDER_CONTEXTS[name] }],
    };
  // The units of a vital sign's components were meant to be extensible.
  if (name === 'vitalsigns')
    return { ...definition, root: layer(definition.root, nestAt('component.value[x]', { bindings: [] })) };
  return definition;
}

function resources(type, ...files) {
  return files
    .flatMap((file) => readJson(`fhir/r4/${file}.json`).entry.map(({ resource }) => resource))
    .filter(({ resourceType }) => resourceType === type);
}

function withoutAdditions(source) {
  const added = (ADDED[source.id]?.split(' ') ?? []).map((path) => `${source.id}.${path}.`);
  const element = source.snapshot.element
    .filter(({ path }) => !added.some((prefix) => `${path}.`.startsWith(prefix)))
    .map((item) => ({ ...item, constraint: item.constraint?.filter(({ key }) => key !== 'evv-1') }));
  return { ...source, snapshot: { element } };
}

function restore(definition) {
  const root = Object.entries(RESTORED)
    .filter(([path]) => !definition.constraint && path.startsWith(`${definition.type}.`))
    .reduce(
      (rule, [path, restored]) => layer(rule, nestAt(path.slice(definition.type.length + 1), restored)),
      definition.root,
    );
  return { ...definition, root };
}

export function generateBaseR4() {
  const structures = resources(
    'StructureDefinition',
    'profiles-types',
    'profiles-resources',
    'profiles-others',
    'extension-definitions',
  );
  const terminology = ['valuesets', 'v3-codesystems', 'v2-tables'];
  return {
    definitions: structures
      .filter(
        ({ kind, fhirVersion, url }) => kind !== 'logical' && fhirVersion !== '4.3.0' && url.startsWith(CORE),
      )
      .map((source) => corrected(restore(readStructure(withoutAdditions(source), () => undefined)))),
    valueSets: resources('ValueSet', ...terminology).flatMap((source) => readValueSet(source) ?? []),
    // HL7 has formed work groups since R4, and its guides name them.
    codeSystems: resources('CodeSystem', ...terminology)
      .filter(({ id }) => id !== 'hl7-work-group')
      .flatMap((source) => readCodeSystem(source) ?? []),
  };
}
