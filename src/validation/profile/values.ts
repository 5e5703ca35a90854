import { isDeepStrictEqual } from 'node:util';
import { isObject, quote } from '../../fhir/json.js';
import { compareValues, matchesPattern } from '../compare.js';
import type { Rule } from '../definitions/definition.js';
import type { Check } from '../run.js';
import type { Compiler, Source } from './compiler.js';

/** Fixed values, patterns, bounds and lengths. */
export function valueChecks(rule: Rule, engine: Compiler, source: Source): Check[] {
  const { fixed, pattern, minValue, maxValue, maxLength, regex } = rule;
  const checks: Check[] = [];
  if (fixed !== undefined) {
    const wanted = `exactly ${JSON.stringify(fixed)}`;
    checks.push((node, run) => {
      if (node.value !== fixed && !isDeepStrictEqual(node.value, fixed))
        run.error(node, 'fixed', `Expected ${wanted}, found ${quote(node.value)}.`, source);
    });
  }
  if (pattern !== undefined) {
    const wanted = `${isObject(pattern) ? 'a value that includes ' : ''}${JSON.stringify(pattern)}`;
    checks.push((node, run) => {
      if (!matchesPattern(node.value, pattern))
        run.error(node, 'fixed', `Expected ${wanted}, found ${quote(node.value)}.`, source);
    });
  }
  if (minValue !== undefined) checks.push(bound(minValue, -1, source));
  if (maxValue !== undefined) checks.push(bound(maxValue, 1, source));
  if (maxLength !== undefined) {
    checks.push((node, run) => {
      const { value } = node;
      if (typeof value === 'string' && value.length > maxLength)
        run.error(node, 'range', `Expected at most ${maxLength} characters, found ${value.length}.`, source);
    });
  }
  const format = regex === undefined ? undefined : wholeMatch(regex);
  if (format) {
    checks.push((node, run) => {
      if (typeof node.value !== 'string' || format.test(node.value)) return;
      run.error(node, 'range', `Expected text that matches ${regex}, found ${quote(node.value)}.`, source);
    });
  } else if (regex !== undefined)
    engine.gap(source.profile, `${source.element}: the regular expression does not compile`);
  return checks;
}

export function wholeMatch(regex: string): RegExp | undefined {
  try {
    return new RegExp(`^(?:${regex})$`);
  } catch {
    return undefined;
  }
}

const MS_IN: Readonly<Record<string, number>> = {
  a: 31_557_600_000,
  mo: 2_629_800_000,
  wk: 604_800_000,
  d: 86_400_000,
  h: 3_600_000,
  min: 60_000,
  s: 1000,
};

/** A Duration as the bound of a date counts from now. */
function limitFor(limit: unknown, value: unknown, side: number): unknown {
  if (typeof value !== 'string' || !isObject(limit)) return limit;
  const span = Number(limit.value) * (MS_IN[String(limit.code)] ?? Number.NaN);
  return Number.isFinite(span) ? new Date(Date.now() + side * span).toISOString() : limit;
}

function bound(stated: unknown, side: -1 | 1, source: Source): Check {
  return (node, run) => {
    const limit = limitFor(stated, node.value, side);
    if (typeof node.value !== typeof limit || (isObject(node.value) && node.value.value === undefined))
      return;
    const order = compareValues(node.value, limit);
    if (order !== undefined && order * side <= 0) return;
    const found = `${quote(node.value)}${order === undefined ? ', which cannot be compared with it' : ''}`;
    const wanted = `at ${side < 0 ? 'least' : 'most'} ${JSON.stringify(limit)}`;
    run.error(node, 'range', `Expected ${wanted}, found ${found}.`, source);
  };
}
