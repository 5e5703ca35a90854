import { beforeAll, describe, expect, test } from 'vitest';
import { ERRATA, MISPLACED } from '../../src/profiles/errata.js';
import { RELEASES } from '../../src/profiles/releases.js';
import { hasShared } from '../support/shared.js';
import { carriedFaults } from './carried.js';
import { coverageDifferences } from './coverage.js';
import { elementDifferences } from './elements.js';
import { estimateFaults } from './estimates.js';
import { exampleDifferences, judgeExamples } from './examples.js';
import { formFaults } from './forms.js';
import { compareInvariants } from './invariants.js';
import { matchFaults } from './matches.js';
import { misplacements } from './placements.js';
import { SEED } from './random.js';
import { sharedUrls, sidesOf } from './sides.js';
import { submissionFaults } from './submissions.js';
import { trialDifferences, trialsOf } from './trials.js';
import { valueSetDifferences } from './value-sets.js';
import { slotsIn, unique, viewOf } from './view.js';

/** A little under what the smallest release has, so that a check cannot pass by finding nothing to check. */
const FLOORS = { profiles: 172, elements: 7600, valueSets: 64, invariants: 46, examples: 128 };
const MUTATION_FLOORS = {
  min: 700,
  max: 3100,
  fixed: 40,
  type: 120,
  profile: 180,
  target: 380,
  slice: 70,
  binding: 370,
};

function study(release) {
  const sides = sidesOf(release);
  const [trials, examples, invariants] = [trialsOf(sides), judgeExamples(sides), compareInvariants(sides)];
  const faults = [
    ...trials.flatMap(({ ours }) => [...ours.before, ...ours.after]),
    ...examples.flatMap(({ ours, theirs }) => [...ours, ...theirs]),
    ...carriedFaults(sides),
    ...matchFaults(sides),
    ...formFaults(sides),
    ...submissionFaults(sides),
    ...estimateFaults(sides),
  ];
  return {
    counts: {
      profiles: sharedUrls(sides).length,
      elements: sharedUrls(sides).flatMap((url) => slotsIn(viewOf(sides.theirs, url))).length,
      valueSets: sides.ours.library.valueSets.own().length - sides.theirs.standIns.valueSets.length,
      invariants: unique(invariants.pairs.map(({ key }) => key)).length,
      examples: examples.length,
      ...countTrials(trials),
    },
    differences: {
      elements: elementDifferences(sides),
      coverage: coverageDifferences(sides),
      valueSets: valueSetDifferences(sides),
      mutations: trials.flatMap(trialDifferences),
      invariants: invariants.differences,
      examples: examples.flatMap(exampleDifferences),
    },
    misplaced: misplacements(sides),
    waivedFor: unique(faults.map(({ waived }) => waived)),
  };
}

function countTrials(trials) {
  const count = (test) => trials.filter(test).length;
  return {
    mutations: trials.length,
    ...Object.fromEntries(
      Object.keys(MUTATION_FLOORS).map((name) => [name, count(({ kind }) => kind === name)]),
    ),
    warned: count(({ ours }) => ours.caught?.waived),
    missed: count(({ ours }) => !ours.caught),
  };
}

const isExplained = (difference) => ERRATA.some(({ explains }) => explains?.(difference));

describe.skipIf(!hasShared)(`the built-in rule sets beside the official packages (seed ${SEED})`, () => {
  const studies = {};
  const acrossReleases = (pick) => Object.values(studies).flatMap(pick);

  beforeAll(() => {
    for (const release of RELEASES) studies[release] = study(release);
    console.table(Object.fromEntries(RELEASES.map((release) => [release, studies[release].counts])));
  });

  describe.each(RELEASES)('in release %s', (release) => {
    test.each([
      ['say the same of every element', 'elements'],
      ['hold all that the guides define or reach', 'coverage'],
      ['allow the same codes', 'valueSets'],
      ['catch every single fault at its path, as the packages do', 'mutations'],
      ["give the verdicts of the guides' FHIRPath", 'invariants'],
      ['pass every example, as the packages do', 'examples'],
    ])('%s', (_title, part) => {
      const unexplained = studies[release].differences[part].filter((found) => !isExplained(found));
      expect(unique(unexplained.map((found) => JSON.stringify(found))).slice(0, 25)).toEqual([]);
    });

    test('are tried on enough of every kind', () => {
      for (const [name, floor] of Object.entries({ ...FLOORS, ...MUTATION_FLOORS }))
        expect.soft(studies[release].counts[name], name).toBeGreaterThanOrEqual(floor);
    });
  });

  test('tolerate an extension out of context exactly where an official profile puts it', () => {
    const listed = Object.entries(MISPLACED).flatMap(([url, places]) =>
      places.map((place) => `${url} ${place}`),
    );
    expect(listed.sort()).toEqual(unique(acrossReleases(({ misplaced }) => misplaced)).sort());
  });

  test('have no erratum that matches nothing', () => {
    const differences = acrossReleases((found) => Object.values(found.differences).flat());
    const waivedFor = acrossReleases((found) => found.waivedFor);
    const isIdle = ({ reason, applies, explains }) =>
      (!applies && !explains) ||
      (applies && !waivedFor.includes(reason)) ||
      (explains && !differences.some(explains));
    // No single fault reaches these two. The chain in test/pas/updates.test.ts is refused without either.
    const needTwoChanges = ['cancellation-without-items', 'prior-claim-in-bundle'];
    expect(ERRATA.filter(isIdle).map(({ id }) => id)).toEqual(needTwoChanges);
  });
});
