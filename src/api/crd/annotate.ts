import { isDeepStrictEqual } from 'node:util';
import type { Extension, Resource } from '@medplum/fhirtypes';
import { findNodeAtLocation, parseTree } from 'jsonc-parser';
import { extensionOf } from '../../fhir/elements.js';
import { valuesAt } from '../../fhir/json.js';
import { COVERAGE_INFORMATION } from '../../profiles/crd/urls.js';
import { type Held, shortReference } from './held.js';

const extensionsOn = (resource: Resource): Extension[] => [...valuesAt(resource, 'extension')] as Extension[];

const isAbout =
  (coverage: string) =>
  (extension: Extension): boolean =>
    extension.url === COVERAGE_INFORMATION &&
    shortReference(extensionOf(extension, 'coverage')?.valueReference?.reference ?? '') === coverage;

const DATED: readonly string[] = ['date', 'coverage-assertion-id', 'expiry-date'];
const substance = (all: readonly Extension[]): unknown =>
  JSON.parse(
    JSON.stringify(all.map(({ extension = [] }) => extension.filter(({ url }) => !DATED.includes(url)))),
  );

/** The id under which a resource says all of this already, if it does (resp-35). */
export function carriedId(
  { resource }: Held,
  coverage: string,
  fresh: readonly Extension[],
): string | undefined {
  const carried = extensionsOn(resource).filter(isAbout(coverage));
  return carried.length && isDeepStrictEqual(substance(carried), substance(fresh))
    ? extensionOf(carried[0], 'coverage-assertion-id')?.valueString
    : undefined;
}

/** The resource's own text, with these in place of what it said of this coverage. Nothing else changes (resp-37). */
export function annotate({ resource, source }: Held, coverage: string, fresh: readonly Extension[]): string {
  const text = source();
  const added = fresh.map((extension) => JSON.stringify(extension));
  const carried = extensionsOn(resource);
  const tree = carried.length ? parseTree(text) : undefined;
  const list = tree && findNodeAtLocation(tree, ['extension']);
  if (!list) return `${text.slice(0, text.lastIndexOf('}'))},"extension":[${added.join()}]}`;
  const kept = (list.children ?? [])
    .filter((_, index) => !isAbout(coverage)(carried[index] ?? { url: '' }))
    .map(({ offset, length }) => text.slice(offset, offset + length));
  return `${text.slice(0, list.offset)}[${[...kept, ...added].join()}]${text.slice(list.offset + list.length)}`;
}
