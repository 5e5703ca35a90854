import { isAbsolute, parseRestfulUrl } from '../../fhir/bundle-index.js';
import { objectOf, quote, textOf } from '../../fhir/json.js';
import { resourceShape } from '../base/shapes.js';
import type { Node } from '../node.js';
import { entryOf } from '../resolve.js';
import type { Check, Run } from '../run.js';

/** The key of an entry that no reference ties to the first of its document. */
export const UNCONNECTED = 'unconnected';

const PAGING_LINKS = new Set(['self', 'first', 'previous', 'next', 'last']);

/** What R4's Bundle, document and messaging pages require. */
export const checkBundle: Check = (bundle, run) => {
  const type = textOf(bundle.object.type) ?? '';
  const entries = bundle.get('entry');
  for (const entry of entries) checkFullUrl(entry, type, run);
  checkLinks(bundle, run);
  if (type === 'searchset') for (const entry of entries) checkSearchEntry(entry, run);
  if (type === 'document' || type === 'message') checkSelfContained(bundle, entries, type, run);
};

function checkFullUrl(entry: Node, bundleType: string, run: Run): void {
  const { fullUrl, resource, search } = entry.object;
  const { resourceType, id } = objectOf(resource);
  const origin = { element: 'Bundle.entry.fullUrl', child: 'fullUrl' };
  if (fullUrl === undefined && resource !== undefined) {
    const exempt = /^(transaction|batch|history)/.test(bundleType) || objectOf(search).mode === 'outcome';
    if (!exempt) run.error(entry, 'min', 'Expected fullUrl, which is required, found none.', origin);
  }
  if (typeof fullUrl !== 'string') return;
  if (!isAbsolute(fullUrl)) {
    run.error(entry, 'bundle', `Expected an absolute URL or a urn:uuid, found ${quote(fullUrl)}.`, origin);
    return;
  }
  if (
    typeof id !== 'string' ||
    typeof resourceType !== 'string' ||
    fullUrl.endsWith(`/${resourceType}/${id}`)
  )
    return;
  if (resourceShape(parseRestfulUrl(fullUrl)?.type)) {
    run.error(
      entry,
      'bundle',
      `Expected a fullUrl that ends in ${quote(`${resourceType}/${id}`)}, as its resource has it, found ${quote(fullUrl)}.`,
      origin,
    );
  }
}

function checkLinks(bundle: Node, run: Run): void {
  const seen = new Set<string>();
  for (const link of bundle.get('link')) {
    const relation = textOf(link.object.relation) ?? '';
    if (seen.has(relation) && PAGING_LINKS.has(relation))
      run.error(link, 'bundle', `Expected one ${relation} link, found another.`);
    seen.add(relation);
  }
}

function checkSearchEntry(entry: Node, run: Run): void {
  const [resource] = entry.get('resource');
  const { mode } = objectOf(entry.object.search);
  if (!resource) return;
  if (mode === 'outcome') {
    if (resource.type !== 'OperationOutcome')
      run.error(
        resource,
        'bundle',
        `Expected an OperationOutcome for the search mode outcome, found ${resource.type}.`,
      );
  } else if (
    resource.object.id === undefined &&
    (mode !== undefined || resource.type !== 'OperationOutcome')
  ) {
    run.error(resource, 'bundle', 'Expected an id on a search result, found none.', { child: 'id' });
  }
}

/** A document or message holds all that its first resource refers to, and nothing unconnected. */
function checkSelfContained(bundle: Node, entries: readonly Node[], type: string, run: Run): void {
  const index = run.bundleIndex(bundle.object);
  const neighbours = entries.map((): number[] => []);
  for (const { node } of run.references) {
    const entry = entryOf(node);
    if (!entry || entry.parent?.value !== bundle.value) continue;
    const reference = textOf(node.object.reference) ?? '';
    const { matches, exact } = index.lookUp(reference, textOf(entry.object.fullUrl));
    for (const { position } of matches) {
      neighbours[entry.index]?.push(position);
      neighbours[position]?.push(entry.index);
    }
    const essential =
      type === 'document' ? node.field?.element.path.startsWith('Composition.') : node.field?.key === 'focus';
    if (entry.index === 0 && essential && (!exact || matches.length !== 1)) {
      const found =
        matches.length > 1 ? matches.length : matches.length ? 'one whose fullUrl does not agree' : 'none';
      run.error(
        node,
        'reference',
        `Expected one entry for ${quote(reference)} in this ${type}, found ${found}.`,
      );
    }
  }
  const reached = new Set([0]);
  for (const position of reached) for (const next of neighbours[position] ?? []) reached.add(next);
  for (const entry of entries) {
    // A stylesheet or an image is named by a link or a narrative, not by a reference.
    if (reached.has(entry.index) || objectOf(entry.object.resource).resourceType === 'Binary') continue;
    run[type === 'document' ? 'error' : 'warning'](
      entry,
      'bundle',
      `Expected references to connect this entry with the first of the ${type}, found none.`,
      { key: UNCONNECTED },
    );
  }
}
