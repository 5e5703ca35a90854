import { faultsIn, oneSided } from './faults.js';
import { Builder, rootOf, toJson } from './instance.js';
import { mutationsOf } from './mutations.js';
import { randomFor } from './random.js';
import { sharedUrls } from './sides.js';
import { viewOf } from './view.js';

/** Runs every mutation of a release past both sides. A datatype's profile is reached through those that use it. */
export function trialsOf(sides) {
  return sharedUrls(sides).flatMap((url) => {
    const { kind, type } = sides.theirs.describe(url);
    if (kind !== 'resource' && type !== 'Extension') return [];
    const random = randomFor(url);
    const judge = judgeBy(kind === 'resource' ? [url] : []);
    return mutationsOf(viewOf(sides.theirs, url), random).map((mutation) => ({
      url,
      ...run(mutation, new Builder(random), judge, sides),
    }));
  });
}

/** Remembers its verdicts, as many mutations start from one instance and FHIRPath is slow. */
function judgeBy(profiles) {
  const known = new Map();
  return (instance, side) => {
    const key = `${side.name} ${JSON.stringify(instance)}`;
    if (!known.has(key)) known.set(key, faultsIn(instance, side, { profiles }));
    return known.get(key);
  };
}

function run({ at, apply, ...mutation }, builder, judge, sides) {
  const item = builder.reach(at);
  const original = toJson(rootOf(item));
  const path = apply(item, builder);
  const mutant = toJson(rootOf(item));
  const isDue = (issue) =>
    mutation.rules.includes(issue.rule) &&
    (mutation.inside ? issue.path.startsWith(`${path}.`) : issue.path === path);
  const [ours, theirs] = [sides.ours, sides.theirs].map((side) => {
    // The least instance may break an invariant or a context, so only a fault that it did not have counts.
    const before = judge(original, side);
    const isNew = (issue) => !before.some((old) => old.path === issue.path && old.message === issue.message);
    const after = judge(mutant, side);
    return { before, after, caught: after.find((issue) => isDue(issue) && isNew(issue)) };
  });
  return { ...mutation, path, mutant, ours, theirs };
}

/** A mutation that either side lets through or that they weigh differently, or an original that they differ on. */
export function trialDifferences({ url, kind, element, path, mutant, ours, theirs }) {
  const about = { url, element, path, mutant };
  const weighed = ours.caught && theirs.caught && ours.caught.severity !== theirs.caught.severity;
  return [
    ...(ours.caught ? [] : [{ aspect: `missed ${kind}`, ...about }]),
    ...(theirs.caught ? [] : [{ aspect: `official missed ${kind}`, ...about }]),
    ...(weighed ? [{ aspect: 'severity', ...about }] : []),
    ...oneSided(url, ours.before, theirs.before),
  ];
}
