import { OTHER_NPI } from './clients.js';
import { inquire, inquiry } from './lifecycle.js';
import { ADULT, request } from './pas.js';
import { sample } from './samples.js';

const ATTENDING_NPI = '1999999976';
const STRANGER = { ...ADULT, id: 'NOBODY', subscriberId: 'NOBODY' };

function withUuids(bundle) {
  const urls = bundle.entry.map((_entry, n) => `urn:uuid:00000000-0000-4000-8000-00000000000${n}`);
  return { ...bundle, entry: bundle.entry.map(({ resource }, n) => ({ fullUrl: urls[n], resource })) };
}

/** The demo plan's answers to the sample requests, and to inquiries about them. */
export async function demoResponses(payer, release) {
  const submits = [];
  for (const bundle of [
    sample('inpatient-stay'),
    withUuids(sample('bypass-surgery')),
    request({ member: STRANGER }),
  ])
    submits.push((await payer.submit(bundle, release)).body);
  const inquiries = [];
  for (const options of [{}, { npi: ATTENDING_NPI }, { npi: OTHER_NPI }, { member: STRANGER }])
    inquiries.push((await inquire(payer, inquiry(options), release)).body);
  return { submits, inquiries };
}
