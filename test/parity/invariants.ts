import { nodeExpression } from '../../src/validation/invariant.js';
import { Node } from '../../src/validation/node.js';
import { Run } from '../../src/validation/run.js';
import { estimateSamples } from './estimates.js';
import { toJson } from './instance.js';
import { randomFor } from './random.js';
import { Sampler } from './sampler.js';
import { sharedUrls } from './sides.js';
import { formsIn, viewOf } from './view.js';

const SAMPLES = 300;

/** Tries each native invariant and its official expression on the same values, which must include both outcomes. */
export function compareInvariants(sides) {
  const pairs = invariantPairs(sides).map((pair) => ({
    ...pair,
    verdicts: sampleVerdicts(pair, sides.release),
  }));
  return {
    pairs,
    differences: pairs.flatMap((pair) => [...contradictions(pair), ...missingOutcomes(pair, pairs)]),
  };
}

function contradictions({ url, key, verdicts }) {
  const found = verdicts.find(({ ours, theirs }) => theirs !== undefined && ours !== theirs);
  return found ? [{ aspect: 'invariant', url, element: key, ...found }] : [];
}

/** An invariant on a choice may hold of all values of one type, so its types count together. */
function missingOutcomes({ url, key, expression }, pairs) {
  const verdicts = pairs.flatMap((pair) => (pair.expression === expression ? pair.verdicts : []));
  return [true, false]
    .filter((outcome) => !verdicts.some(({ theirs }) => theirs === outcome))
    .map((outcome) => ({ aspect: `never ${outcome}`, url, element: key }));
}

/** Each native invariant beside the official expression of the same key on the same element. */
function invariantPairs(sides) {
  const pairs = sharedUrls(sides).flatMap((url) => {
    const natives = new Map(formsIn(viewOf(sides.ours, url)).map((form) => [form.id, form.invariants]));
    return formsIn(viewOf(sides.theirs, url)).flatMap((form) =>
      [...form.invariants.values()].flatMap(({ key, expression }) => {
        const { test } = natives.get(form.id)?.get(key) ?? {};
        // What comes from R4's own profiles is the same native code on both sides.
        return test && expression ? [{ url, form, key, expression, test }] : [];
      }),
    );
  });
  const alike = (a, b) => a.test === b.test && a.expression === b.expression && a.form.code === b.form.code;
  return pairs.filter((pair, at) => pairs.findIndex((other) => alike(pair, other)) === at);
}

/** Both verdicts on random values. `theirs` is undefined where the expression gives no answer. */
function sampleVerdicts({ form, key, expression, test }, release) {
  const sampler = new Sampler(randomFor(`${key} ${form.code}`), expression, form.side);
  const evaluate = nodeExpression(expression, form.side.engine);
  const values = Array.from({ length: SAMPLES }, () => JSON.stringify(toJson(sampler.sample(form))));
  if (key.startsWith('pct-')) values.push(...estimateSamples(release, form.code));
  return [...new Set(values)].map((json) => {
    const node = new Node(JSON.parse(json), undefined, form.code, form.shape, undefined, form.field, -1);
    return { json, ours: test(node.object, node.value), theirs: answerOf(evaluate, node) };
  });
}

function answerOf(evaluate, node) {
  try {
    return evaluate(node, new Run({}))[0];
  } catch {
    // A list where FHIRPath wants one value.
    return undefined;
  }
}
