import type { CodeSystemConcept, ValueSet, ValueSetExpansionContains } from '@medplum/fhirtypes';
import { nonEmpty } from '../../fhir/json.js';
import { baseR4, type Content, Library } from '../../validation/definitions/library.js';
import { readCodeSystem, readValueSet } from '../../validation/terminology/codes.js';
import { Terminology } from '../../validation/terminology/terminology.js';
import { pick, type Versioned } from './form.js';
import type { Sources } from './sources.js';

type Member = ValueSetExpansionContains;

const flatten = <T>(list: readonly T[] | undefined, children: (item: T) => T[] | undefined): T[] =>
  (list ?? []).flatMap((item) => [item, ...flatten(children(item), children)]);

const isRetired = ({ property = [] }: CodeSystemConcept): boolean =>
  property.some(
    ({ code, valueCode, valueBoolean }) =>
      (code === 'inactive' && valueBoolean) || (code === 'status' && valueCode === 'retired'),
  );

/** The value sets of a plan folder, and R4's own, expanded offline. */
export class ValueSets {
  /** The value sets and code systems in the form that the validator checks answers against. */
  readonly content: Content;
  private readonly library: Library;
  private readonly terminology: Terminology;

  constructor(private readonly sources: Sources) {
    this.content = {
      valueSets: sources.ValueSet.flatMap(({ resource }) => readValueSet(resource) ?? []),
      codeSystems: sources.CodeSystem.flatMap(({ resource }) => readCodeSystem(resource) ?? []),
    };
    this.library = new Library([this.content], baseR4());
    this.terminology = new Terminology(this.library);
  }

  /** Finds a value set, with its expansion or else with the reason why it has none. */
  find(canonical: string): Readonly<{ valueSet: Versioned<ValueSet>; fault?: string }> | undefined {
    const found = this.definition(canonical);
    if (!found) return undefined;
    const { expansion, ...valueSet } = found;
    const contains = this.expand(found, []);
    if (typeof contains === 'string') return { valueSet, fault: contains };
    // The timestamp is set when the value set is served.
    const expanded = { timestamp: '', total: contains.length, contains: nonEmpty(contains) };
    return { valueSet: { ...valueSet, expansion: expanded } };
  }

  private definition(canonical: string): Versioned<ValueSet> | undefined {
    const own = pick(this.sources.ValueSet, canonical, ({ resource }) => resource)?.resource;
    if (own) return { ...own, url: own.url ?? '' };
    const core = baseR4().valueSets.get(canonical);
    if (!core) return undefined;
    const groups = (list: (typeof core)['include'] = []) =>
      list.map(({ system, codes, filters, valueSets }) => ({
        system,
        concept: codes?.map((code) => ({ code })),
        filter: filters,
        valueSet: valueSets,
      }));
    const compose = { include: groups(core.include), exclude: nonEmpty(groups(core.exclude)) };
    return {
      resourceType: 'ValueSet',
      url: core.url,
      version: core.version ?? '4.0.1',
      status: 'active',
      compose: compose as ValueSet['compose'],
    };
  }

  /**
   * The active codes (oper-5), or a string that says why not all can be listed. A partial expansion is never
   * returned.
   */
  private expand(
    { url, version, compose, expansion }: Versioned<ValueSet>,
    within: readonly string[],
  ): Member[] | string {
    if (within.includes(url)) return `${url} includes itself`;
    const listed = flatten(expansion?.contains, ({ contains }) => contains).filter(({ code }) => code);
    if (expansion && (expansion.total ?? 0) <= listed.length && (listed.length || !compose))
      return listed
        .filter(({ inactive, abstract }) => !inactive && !abstract)
        .map(({ system, code, display }) => ({ system, code, display }));
    if (!compose) return 'it has neither a definition nor a whole expansion';
    const test = this.terminology.valueSet(`${url}|${version}`);
    const members = new Map<string, Member>();
    for (const { system, concept, valueSet: [imported] = [] } of compose.include) {
      const other = imported && this.definition(imported);
      const candidates = system
        ? this.codesOf(system, concept)
        : other
          ? this.expand(other, [...within, url])
          : `it includes ${imported}, which is not in the folder`;
      if (typeof candidates === 'string') return candidates;
      for (const member of candidates) {
        const verdict = test(member.system, member.code ?? '');
        if (verdict === 'in') members.set(`${member.system} ${member.code}`, member);
        else if (verdict !== 'out')
          return `a filter or an import on ${member.system} cannot be evaluated offline`;
      }
    }
    return [...members.values()];
  }

  private codesOf(
    system: string,
    listed: readonly Readonly<{ code: string; display?: string }>[] | undefined,
  ): Member[] | string {
    const own = pick(this.sources.CodeSystem, system, ({ resource }) => resource)?.resource;
    const concepts = new Map(
      flatten(own?.concept, ({ concept }) => concept).map((concept) => [concept.code, concept]),
    );
    const wanted =
      listed ?? this.library.codeSystems.get(system)?.codes.map((code) => ({ code, display: undefined }));
    if (!wanted)
      return `it needs the codes of ${system}, which are not in the folder; add that CodeSystem, or an expansion`;
    return wanted
      .filter(({ code }) => !isRetired(concepts.get(code) ?? { code }))
      .map(({ code, display }) => ({ system, code, display: display ?? concepts.get(code)?.display }));
  }
}
