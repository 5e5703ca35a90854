import { startHarness } from '../../../test/hl7/support/harness.js';
import { interleave } from '../../support/measure.js';
import { figure, printTable, printTarget } from '../../support/report.js';
import { contender, hapi, medplum, ours, oursFromText } from './validators.js';

const ROUNDS = 15;

async function measure(bundle) {
  const harness = startHarness();
  try {
    const contenders = [];
    for (const validator of [ours, oursFromText, medplum(), hapi(harness)]) {
      contenders.push(await contender(validator, bundle));
    }
    return await interleave(contenders, ROUNDS);
  } finally {
    harness.stop();
  }
}

function printLead(name, target, own, other) {
  const lead = other.median / own.median;
  printTarget(`${target} times as fast as ${name}`, lead >= target, `${figure(lead)} times`);
}

export async function compare(bundle) {
  const results = await measure(bundle);
  const [own, ownFromText, byMedplum, byHapi] = results;
  printTable(
    `The PAS 2.1.0 referral request (${bundle.entry.length} entries), warm, in ${ROUNDS} interleaved rounds`,
    ['Validator', 'Median, ms', 'Range of rounds, ms', 'Ratio'],
    results.map(({ name, median, least, greatest }) => [
      name,
      figure(median),
      `${figure(least)} to ${figure(greatest)}`,
      figure(median / own.median),
    ]),
  );
  printLead('Medplum', 10, own, byMedplum);
  printLead('HAPI, both from text', 100, ownFromText, byHapi);
}
