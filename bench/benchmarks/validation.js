import { officialExample } from '../support/examples.js';
import { compare } from './validation/compare.js';
import { attachment, growth } from './validation/scale.js';

export default async function run() {
  const referral = officialExample('us.davinci-pas-2.1.0', 'Bundle-ReferralAuthorizationBundleExample');
  if (referral) await compare(referral);
  else console.log('\n../shared/ig is missing: the comparison with Medplum and HAPI is skipped.');
  await growth();
  await attachment();
}
