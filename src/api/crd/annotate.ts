import { isDeepStrictEqual } from 'node:util';
import type { Extension, Resource } from '@medplum/fhirtypes';
import { extensionOf } from '../../fhir/elements.js';
import { objectOf, objectsOf, textOf, valuesAt } from '../../fhir/json.js';
import { JsonText } from '../../fhir/json-text.js';
import { COVERAGE_INFORMATION } from '../../profiles/crd/urls.js';
import { type EhrResource, shortReference } from './ehr-resource.js';
import { isNoResource } from './validate-resource.js';

const extensionsOn = (resource: Resource): Extension[] => [...valuesAt(resource, 'extension')] as Extension[];

/**
 * Whether an extension is coverage information on this Coverage. Takes any JSON, since faulty orders are
 * returned too.
 */
const isAbout =
  (coverage: string) =>
  (extension: unknown): boolean => {
    const { url, extension: parts } = objectOf(extension);
    const part = objectsOf(parts).find((each) => each.url === 'coverage');
    const reference = textOf(objectOf(part?.valueReference).reference) ?? '';
    return url === COVERAGE_INFORMATION && shortReference(reference) === coverage;
  };

const DATED: readonly string[] = ['date', 'coverage-assertion-id', 'expiry-date'];
const substance = (all: readonly Extension[]): unknown =>
  JSON.parse(
    JSON.stringify(all.map(({ extension = [] }) => extension.filter(({ url }) => !DATED.includes(url)))),
  );

/** The assertion id of the same coverage information, if the resource carries it already (resp-35). */
export function carriedId(
  { resource }: EhrResource,
  coverage: string,
  fresh: readonly Extension[],
): string | undefined {
  const carried = extensionsOn(resource).filter(isAbout(coverage));
  return carried.length && isDeepStrictEqual(substance(carried), substance(fresh))
    ? extensionOf(carried[0], 'coverage-assertion-id')?.valueString
    : undefined;
}

/** Whether an answer can be added to a resource as it was written. */
export function canAnnotate(supplied: EhrResource): boolean {
  if (supplied.errors.length === 0) return true;
  if (isNoResource(supplied)) return false;
  const { extension = [] } = objectOf(JSON.parse(supplied.source()));
  return Array.isArray(extension);
}

/**
 * The resource's JSON text, with its coverage information on this Coverage replaced. Nothing else changes
 * (resp-37).
 */
export function annotate({ source }: EhrResource, coverage: string, fresh: readonly Extension[]): string {
  const text = source();
  const added = fresh.map((extension) => JSON.stringify(extension));
  const parts = new JsonText(text);
  const list = parts.find(['extension']);
  if (!list) return `${text.slice(0, text.lastIndexOf('}'))},"extension":[${added.join()}]}`;
  const kept = Array.from(parts.childrenOf(list), (child) => parts.slice(child)).filter(
    (written) => !isAbout(coverage)(JSON.parse(written)),
  );
  return `${text.slice(0, list.start)}[${[...kept, ...added].join()}]${text.slice(list.end)}`;
}
