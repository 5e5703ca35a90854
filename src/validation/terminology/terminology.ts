// Code systems and value sets, and the checks of required bindings. No terminology server is called.
import { addTo, getOrAdd } from '../../platform/maps.js';
import type { Library } from '../definitions/library.js';
import type { CodeFilter, CodeGroup, CodeList, CodeSet } from './codes.js';

/**
 * `unlisted`: the system is right, but its codes are not at hand.
 * `unknown`: the value set itself is not at hand.
 */
export type Membership = 'in' | 'unlisted' | 'unknown' | 'out';

/** `system` is undefined for an element of type `code`, whose binding implies the system. */
export type MembershipTest = (system: string | undefined, code: string) => Membership;

const RANK: Readonly<Record<Membership, number>> = { in: 3, unlisted: 2, unknown: 1, out: 0 };

export const best = (a: Membership, b: Membership): Membership => (RANK[a] >= RANK[b] ? a : b);
const worst = (a: Membership, b: Membership): Membership => (RANK[a] <= RANK[b] ? a : b);

/** Systems that are defined by a grammar and not by a list. */
const GRAMMARS: ReadonlyMap<string, RegExp> = new Map([
  ['urn:ietf:bcp:13', /^(?:[\w.+-]+\/[\w.+*-]+\s*(?:;.*)?|xml|json|ttl)$/],
  ['urn:ietf:bcp:47', /^[A-Za-z]{1,8}(?:-[A-Za-z0-9]{1,8}){0,12}$/],
  ['urn:iso:std:iso:4217', /^[A-Z]{3}$/],
]);

/** Answers questions about codes offline, from what the library holds. */
export class Terminology {
  private readonly sets = new Map<object | undefined, MembershipTest>();
  private readonly lists = new Map<CodeList, ReadonlySet<string>>();

  constructor(private readonly library: Library) {}

  valueSet(canonical: string): MembershipTest {
    // The cache is keyed by the value set and not by the canonical, as a sender could make up any number of those.
    const set = this.library.valueSets.get(canonical);
    let test = this.sets.get(set);
    if (!test) {
      // A value set that includes itself meets this placeholder.
      this.sets.set(set, () => 'unknown');
      test = this.compile(set);
      this.sets.set(set, test);
    }
    return test;
  }

  /** Whether a system defines a code; undefined when its codes are not at hand. */
  defines(system: string, code: string): boolean | undefined {
    const list = this.library.codeSystems.exactly(system);
    if (!list) return GRAMMARS.get(system)?.test(code) === false ? false : undefined;
    const fold = (text: string): string => (list.ignoreCase ? text.toLowerCase() : text);
    return getOrAdd(this.lists, list, () => new Set(list.codes.map(fold))).has(fold(code));
  }

  /** What a value set allows, for a message: its codes when they are few, otherwise its systems. */
  describe(canonical: string, withSystems: boolean): string {
    const set = this.library.valueSets.get(canonical);
    const test = this.valueSet(canonical);
    const parts = (set?.include ?? []).map(({ system, codes, valueSets }) => {
      const candidates = codes ?? (system ? this.library.codeSystems.get(system)?.codes : undefined);
      if (!candidates || candidates.length > 16) return `a code of ${system ?? valueSets?.join(' and ')}`;
      const members = candidates.filter((code) => test(system, code) !== 'out');
      return `${members.join(' | ')}${withSystems ? ` of ${system}` : ''}`;
    });
    return parts.join(', or ');
  }

  compile(set: CodeSet | undefined): MembershipTest {
    if (!set) return () => 'unknown';
    const include = set.include.map((group) => this.group(group));
    const exclude = (set.exclude ?? []).map((group) => this.group(group));
    return (system, code) => {
      let verdict: Membership = 'out';
      for (const test of include) verdict = best(verdict, test(system, code));
      return exclude.some((test) => test(system, code) === 'in') ? 'out' : verdict;
    };
  }

  private group({ system, codes, filters = [], valueSets = [] }: CodeGroup): MembershipTest {
    const tests = valueSets.map((canonical) => this.valueSet(canonical));
    if (system) {
      const listed = codes && new Set(codes);
      tests.push((given, code) => {
        if (given !== undefined && given !== system) return 'out';
        const known = listed ? listed.has(code) : this.defines(system, code);
        return known === undefined ? 'unlisted' : known ? 'in' : 'out';
      });
      tests.push(...filters.map((filter) => this.filter(system, filter)));
    }
    if (tests.length === 1 && tests[0]) return tests[0];
    return (given, code) =>
      tests.reduce((verdict: Membership, test) => worst(verdict, test(given, code)), 'in');
  }

  private filter(system: string, { property, op, value }: CodeFilter): MembershipTest {
    const list = this.library.codeSystems.get(system);
    if (!list || (property !== 'concept' && property !== 'code')) return () => 'unlisted';
    const below = descendants(list, value);
    const tests: Record<string, ((code: string) => boolean) | undefined> = {
      '=': (code) => code === value,
      'is-a': (code) => code === value || below.has(code),
      'is-not-a': (code) => code !== value && !below.has(code),
      'descendent-of': (code) => below.has(code),
      in: (code) => value.split(',').includes(code),
      'not-in': (code) => !value.split(',').includes(code),
    };
    const test = tests[op];
    return test ? (_system, code) => (test(code) ? 'in' : 'out') : () => 'unlisted';
  }
}

function descendants({ hierarchy = [] }: CodeList, ancestor: string): Set<string> {
  const children = new Map<string, string[]>();
  for (const [parent, child] of hierarchy) addTo(children, parent, child);
  const found = new Set(children.get(ancestor));
  for (const code of found) for (const child of children.get(code) ?? []) found.add(child);
  return found;
}
