import type { Node } from '../node.js';
import type { Attempt, CompiledProfile, Finding, Obligation, Run } from '../run.js';

/** A fault that only leniency lets through still shows that another profile may have been meant. */
const faultsIn = ({ errors, warnings }: Attempt): readonly Finding[] =>
  warnings.length ? [...errors, ...warnings.filter(({ tolerated }) => tolerated === 'when-lenient')] : errors;

/** How far a node is from a profile. Using an element that it forbids is the surest sign that another was meant. */
function distance(attempt: Attempt): number {
  return faultsIn(attempt).reduce((sum, { rule }) => sum + (rule === 'max' ? 10 : 1), 0);
}

const isNearer = (a: Attempt, b: Attempt): boolean =>
  (a.errors.length === 0) === (b.errors.length === 0) ? distance(a) < distance(b) : a.errors.length === 0;

/** The first profile that the node meets, or else the one that it comes nearest to. */
function nearest(node: Node, profiles: readonly CompiledProfile[], run: Run): Attempt | undefined {
  const meant = profiles.length > 1 ? run.options.meantAs?.(node) : undefined;
  const chosen = profiles.find(({ url }) => url === meant);
  if (chosen) return run.attemptProfile(node, chosen);
  let best: Attempt | undefined;
  for (const profile of profiles) {
    const attempt = run.attemptProfile(node, profile);
    if (faultsIn(attempt).length === 0) return attempt;
    if (!best || isNearer(attempt, best)) best = attempt;
  }
  return best;
}

export function applyOneOf(node: Node, profiles: readonly CompiledProfile[], run: Run): void {
  const [only, other] = profiles;
  if (only && !other) only.check(node, run);
  else {
    const attempt = nearest(node, profiles, run);
    if (attempt) run.keep(attempt);
  }
}

/**
 * Follows references to the profiles of their targets, each once. A list that grows as it is read takes the
 * place of recursion, so a chain of any length is safe.
 */
export function dischargeObligations(run: Run): void {
  const kept = new Set<Attempt>();
  for (const { target, profiles, via } of run.current.obligations) {
    if (via && run.options.spares?.(target, via)) continue;
    const attempt = nearest(target, profiles, run);
    if (!attempt || kept.has(attempt)) continue;
    kept.add(attempt);
    run.keep(attempt);
  }
}

const conforming = (_run: Run): Set<Attempt> => new Set();
const nesting = (_run: Run): { depth: number } => ({ depth: 0 });

/** Profile discriminators can lead through one reference after another. Past this depth, a node is taken to conform. */
const DEEPEST = 40;

/** Whether a node meets a profile, and all that it refers to meets theirs. */
export function conforms(node: Node, profile: CompiledProfile, run: Run): boolean {
  if (!node.shape.lineage.includes(profile.type)) return false;
  const level = run.once(nesting, run);
  if (level.depth >= DEEPEST) return true;
  const proven = run.once(conforming, run);
  const seen = new Set<Attempt>();
  const pending: Obligation[] = [{ target: node, profiles: [profile] }];
  level.depth++;
  try {
    for (const { target, profiles } of pending) {
      const attempt = nearest(target, profiles, run);
      if (!attempt || seen.has(attempt) || proven.has(attempt)) continue;
      if (attempt.errors.length > 0) return false;
      seen.add(attempt);
      for (const obligation of attempt.obligations) pending.push(obligation);
    }
  } finally {
    level.depth--;
  }
  if (level.depth === 0) for (const attempt of seen) proven.add(attempt);
  return true;
}
