import { coverage, mockEhr, patient } from './crd.js';
import { corpus } from './shared.js';

/** A call from the corpus, with a mock in place of the EHR that it names. The mock has a member of ours under the call's patient id. */
export async function corpusCall({ file, igVersion }) {
  const call = corpus(`crd/${file}`);
  const id = call.context.patientId;
  const sent = Object.values(call.prefetch ?? {}).find((value) => value?.resourceType === 'Patient');
  const ehr = await mockEhr([
    { ...patient(), id },
    coverage(undefined, { beneficiary: { reference: `Patient/${id}` } }),
  ]);
  const oster =
    call.context.patientId === 'pat015' && !sent
      ? corpus('crd/inferno-presets/order-sign-1.json').prefetch
      : undefined;
  if (oster) ehr.answer = ({ url }) => ({ body: url.includes('Coverage') ? oster.coverage : oster.patient });
  return {
    call: { ...call, fhirServer: call.fhirServer && ehr.access.fhirServer },
    release: /^2\.\d/.exec(igVersion)?.[0] ?? '',
  };
}
