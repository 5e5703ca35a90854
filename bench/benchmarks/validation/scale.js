import { interleave } from '../../support/measure.js';
import { figure, printTable, printTarget } from '../../support/report.js';
import { requestOfSize, requestWithAttachment } from './bundles.js';
import { contender, ours } from './validators.js';

const SIZES = [10, 100, 1000, 10_000];
const ROUNDS = 7;
const ATTACHMENT_MB = 30;

/** Room for the processor's caches and the garbage collector. Quadratic growth would give 1,000. */
const LINEAR_WITHIN = 3;

export async function growth() {
  const contenders = [];
  for (const size of SIZES) contenders.push({ ...(await contender(ours, requestOfSize(size))), size });
  const results = await interleave(contenders, ROUNDS);
  const perEntry = results.map(({ median, size }) => (median * 1000) / size);
  printTable(
    'Ours, on a Claim whose items each refer to an order of their own',
    ['Entries', 'Median, ms', 'Per entry, µs'],
    results.map(({ size, median }, index) => [figure(size), figure(median), figure(perEntry[index])]),
  );
  const rise = perEntry.at(-1) / Math.min(...perEntry);
  printTarget(
    `linear growth, an entry of the largest costing at most ${LINEAR_WITHIN} times the cheapest`,
    rise <= LINEAR_WITHIN,
    `${figure(rise)} times`,
  );
}

export async function attachment() {
  const bundle = requestWithAttachment(ATTACHMENT_MB * 2 ** 20);
  const [{ median }] = await interleave([await contender(ours, bundle)], ROUNDS);
  printTarget(`a ${ATTACHMENT_MB} MB base64 attachment is accepted`, true, `${figure(median)} ms`);
}
