import { hl7 } from '../../src/fhir/systems.js';
import { pct } from '../../src/profiles/pct/urls.js';
import { example, examplesOf, PCT_PACKAGES } from '../support/shared.js';
import { faultsIn } from './faults.js';

/** Copies of a resource, each without one entry or, if it is no Bundle, one element. */
function reduced({ text, ...resource }) {
  return resource.entry
    ? resource.entry.map((_gone, at) => ({ ...resource, entry: resource.entry.toSpliced(at, 1) }))
    : Object.keys(resource).flatMap((name) =>
        name === 'resourceType' ? [] : { ...resource, [name]: undefined },
      );
}

/** A Bundle with nothing but the references of its entries, which FHIRPath gets through much sooner. */
function outline({ resourceType, entry }) {
  const brief = (resource) => {
    if (resource.entry) return outline(resource);
    const { resourceType, id, type, extension, patient, provider, subject, beneficiary } = resource;
    return { resourceType, id, type, extension, patient, provider, subject, beneficiary };
  };
  return {
    resourceType,
    entry: entry.map(({ fullUrl, resource }) => ({ fullUrl, resource: brief(resource) })),
  };
}

/** PCT's invariants relate many elements, which random values seldom get right. Its examples, whole and cut, do. */
export const estimateSamples = (release, type) =>
  examplesOf(PCT_PACKAGES[release])
    .filter(({ resource }) => resource.resourceType === type)
    .map(({ resource }) => (resource.entry ? outline(resource) : resource))
    .flatMap((resource) => [resource, ...reduced(resource)])
    .flatMap((resource) => {
      const json = JSON.stringify(resource);
      return resource.entry ? [json, json.replace('"reference":"Pat', '"reference":"')] : [json];
    });

/** A Packet whose GFE Bundle refers to a Practitioner that only it holds. */
export function packetWithOwnPractitioner() {
  const packet = example(PCT_PACKAGES['2.2'], 'Bundle-PCT-GFE-Packet-Inst-1');
  const { entry } = packet.entry.find(
    ({ resource }) => resource.entry?.[0].resource.resourceType === 'Claim',
  ).resource;
  const resource = example(PCT_PACKAGES['2.2'], 'Practitioner-prac002');
  entry.push({ fullUrl: 'http://example.org/fhir/Practitioner/prac002', resource });
  const claim = entry.find(({ resource }) => resource.item).resource;
  claim.payee = { type: { text: 'Provider' }, party: { reference: 'Practitioner/prac002' } };
  return packet;
}

/** PCT 1.1.0's example of an AEOB Bundle, which then lacks only its GFE Bundle. */
export function aeobWithoutGfe() {
  const bundle = example(PCT_PACKAGES['2.0'], 'Bundle-PCT-AEOB-Bundle-1');
  bundle.entry[0].resource.provider = bundle.entry[0].resource.insurer;
  return bundle;
}

function claimWithEarlierDiagnosis() {
  const claim = example(PCT_PACKAGES['2.2'], 'Claim-PCT-GFE-Institutional-1');
  claim.diagnosis[0].type[0].coding[0].system = hl7('ex-diagnosistype');
  return claim;
}

/** No example or mutation reaches these errata. */
export function estimateFaults({ release, ours }) {
  const faults = (resource, name) => faultsIn(resource, ours, { profiles: [pct(name)], asReceiver: true });
  return release === '2.2'
    ? [
        ...faults(packetWithOwnPractitioner(), 'gfe-packet'),
        ...faults(claimWithEarlierDiagnosis(), 'gfe-institutional'),
      ]
    : faults(aeobWithoutGfe(), 'aeob-bundle');
}
