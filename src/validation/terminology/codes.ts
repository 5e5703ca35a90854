import type {
  CodeSystem,
  CodeSystemConcept,
  ValueSet,
  ValueSetComposeInclude,
  ValueSetExpansionContains,
} from '@medplum/fhirtypes';
import { nonEmpty } from '../../fhir/json.js';
import { defined } from '../definitions/layer.js';

/** A complete code system. */
export type CodeList = Readonly<{
  url: string;
  version?: string;
  codes: readonly string[];
  /** Pairs of a code and one of its children. */
  hierarchy?: readonly (readonly [string, string])[];
  ignoreCase?: boolean;
}>;

export type CodeFilter = Readonly<{ property: string; op: string; value: string }>;

/** Codes that meet every condition given. With a system alone, all of its codes. */
export type CodeGroup = Readonly<{
  system?: string;
  codes?: readonly string[];
  filters?: readonly CodeFilter[];
  valueSets?: readonly string[];
}>;

/** A value set. */
export type CodeSet = Readonly<{
  url: string;
  version?: string;
  include: readonly CodeGroup[];
  exclude?: readonly CodeGroup[];
}>;

/** Undefined for a fragment or an example, which cannot show that a code is wrong. */
export function readCodeSystem(source: CodeSystem): CodeList | undefined {
  if (!source.url || source.content !== 'complete' || !source.concept) return undefined;
  const codes: string[] = [];
  const hierarchy: [string, string][] = [];
  const visit = ({ code, concept = [], property = [] }: CodeSystemConcept): void => {
    codes.push(code);
    for (const { code: name, valueCode } of property) {
      if (valueCode && name === 'child') hierarchy.push([code, valueCode]);
      if (valueCode && (name === 'parent' || name === 'subsumedBy')) hierarchy.push([valueCode, code]);
    }
    for (const child of concept) {
      hierarchy.push([code, child.code]);
      visit(child);
    }
  };
  source.concept.forEach(visit);
  const ignoreCase = source.caseSensitive === false || undefined;
  return defined({
    url: source.url,
    version: source.version,
    codes,
    hierarchy: nonEmpty(hierarchy),
    ignoreCase,
  });
}

/** Undefined when the value set states neither its rules nor a whole expansion. */
export function readValueSet({ url, version, compose, expansion }: ValueSet): CodeSet | undefined {
  if (!url) return undefined;
  const listed = expansion?.contains?.flatMap(flatten) ?? [];
  if (
    listed.length > 0 &&
    (compose ? expansion?.total === listed.length : (expansion?.total ?? 0) <= listed.length)
  ) {
    const systems = [...new Set(listed.map(({ system }) => system))];
    const codesOf = (system: string | undefined): string[] =>
      listed.flatMap((item) => (item.system === system && item.code ? [item.code] : []));
    return defined({ url, version, include: systems.map((system) => ({ system, codes: codesOf(system) })) });
  }
  if (!compose?.include) return undefined;
  return defined({
    url,
    version,
    include: compose.include.map(readGroup),
    exclude: compose.exclude?.map(readGroup),
  });
}

function flatten(item: ValueSetExpansionContains): ValueSetExpansionContains[] {
  return [...(item.code ? [item] : []), ...(item.contains ?? []).flatMap(flatten)];
}

function readGroup({ system, concept, filter, valueSet }: ValueSetComposeInclude): CodeGroup {
  return defined({
    system,
    codes: concept?.map(({ code }) => code),
    filters: filter?.map(({ property, op, value }) => ({ property, op, value })),
    valueSets: valueSet,
  });
}
