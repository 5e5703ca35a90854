import { CORE } from '../../fhir/systems.js';
import { bare, type Rule, type TypeRule } from '../definitions/definition.js';
import type { Node } from '../node.js';
import { resolveReference } from '../resolve.js';
import type { Check, CompiledProfile, Origin } from '../run.js';
import type { Compiler, Source } from './compiler.js';
import { applyOneOf } from './conformance.js';

export function isOfType(node: Node, type: string): boolean {
  return node.type === type || (node.shape.kind === 'resource' && node.shape.lineage.includes(type));
}

/** The allowed types, with the profiles that each must meet and those of a reference's target. */
export function typeCheck({ types }: Rule, engine: Compiler, source: Source): Check | undefined {
  if (!types) return undefined;
  const codes = [...new Set(types.map(({ code }) => code))];
  const inner = codes.map((code) => {
    const alike = types.filter((type) => type.code === code);
    return {
      code,
      profiles: profileCheck(alike, engine, source),
      targets: targetCheck(alike, engine, source),
    };
  });
  return (node, run) => {
    for (const { code, profiles, targets } of inner) {
      if (!isOfType(node, code)) continue;
      profiles?.(node, run);
      targets?.(node, run);
      return;
    }
    run.error(node, 'type', `Expected ${codes.join(' or ')}, found ${node.type}.`, source);
  };
}

function load(urls: readonly string[], engine: Compiler, origin: Origin): CompiledProfile[] | undefined {
  const profiles = urls.map((url) => engine.profile(url));
  const missing = urls.filter((_url, index) => !profiles[index]);
  for (const url of missing)
    engine.gap(origin.profile ?? CORE, `the profile ${bare(url)} is not loaded, so it is not applied`);
  return missing.length ? undefined : profiles.filter((profile) => profile !== undefined);
}

export function profileCheck(
  types: readonly TypeRule[],
  engine: Compiler,
  origin: Origin,
): Check | undefined {
  if (types.some(({ profiles }) => !profiles)) return undefined;
  const urls = types.flatMap((type) => type.profiles ?? []);
  const profiles = load(urls, engine, origin);
  if (!profiles) return undefined;
  const allowed = [...new Set(profiles.map(({ type }) => type))];
  return (node, run) => {
    // Where any resource is allowed, only the profiles say which type is meant.
    if (node.shape.kind === 'resource' && !allowed.some((type) => isOfType(node, type))) {
      run.error(node, 'type', `Expected ${allowed.join(' or ')}, found ${node.type}.`, origin);
      return;
    }
    // The structure check applies to each extension the definition that its URL names.
    if (node.type !== 'Extension' || !profiles.some(({ url }) => url === node.object.url))
      applyOneOf(node, profiles, run);
  };
}

const LITERAL_TYPE = /(?:^|\/)([A-Z][A-Za-z]+)\/[A-Za-z0-9.-]{1,64}(?:\/_history\/[^/]+)?$/;

export function targetCheck(types: readonly TypeRule[], engine: Compiler, origin: Origin): Check | undefined {
  if (types.some(({ code, targets }) => code !== 'Reference' || !targets)) return undefined;
  const urls = types.flatMap((type) => type.targets ?? []);
  const profiles = load(urls, engine, origin);
  if (!profiles) return undefined;
  const anything = profiles.some(({ type }) => type === 'Resource');
  const allowed = [...new Set(profiles.map(({ type }) => type))];
  const expected = `Expected a reference to ${allowed.join(' or ')}`;
  const byType = new Map(allowed.map((type) => [type, profiles.filter((profile) => profile.type === type)]));
  const unprofiled = new Set(profiles.flatMap(({ url, type }) => (url === CORE + type ? [type] : [])));
  const aggregation = types.flatMap((type) => type.aggregation ?? []);
  const local = aggregation.length > 0 && !aggregation.includes('referenced');
  return (node, run) => {
    const { reference, type: declared } = node.object;
    const target = resolveReference(node, run);
    if (local && !target && typeof reference === 'string') {
      const message = `Expected the target of ${reference} to be ${aggregation.join(' or ')}, found none.`;
      run.error(node, 'reference', message, origin);
    }
    if (anything) return;
    const named = typeof reference === 'string' && !target ? LITERAL_TYPE.exec(reference)?.[1] : undefined;
    const type =
      target?.type ??
      [named, declared].find(
        (name): name is string =>
          typeof name === 'string' && engine.library.definitions.exactly(CORE + name)?.kind === 'resource',
      );
    if (type === undefined || type === 'Resource') return;
    const candidates = byType.get(type);
    if (!candidates) run.error(node, 'target', `${expected}, found one to ${type}.`, origin);
    else if (target && !unprofiled.has(type))
      run.current.obligations.push({ target, profiles: candidates, via: origin.profile });
  };
}
