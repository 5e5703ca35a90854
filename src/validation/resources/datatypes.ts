import { createHash } from 'node:crypto';
import { isAbsolute } from '../../fhir/bundle-index.js';
import { quote } from '../../fhir/json.js';
import type { Engine } from '../engine.js';
import type { Node } from '../node.js';
import { AMBIGUOUS, entryOf, isAmbiguousLocally, resolveReference } from '../resolve.js';
import type { Check, Run } from '../run.js';

/** Reports a child of a datatype whose value is not of the form or size that it must have. */
function badChild(node: Node, child: string, expected: string, run: Run): void {
  run.error(node, 'range', `Expected ${expected}, found ${quote(node.object[child])}.`, { child });
}

export const checkAttachment: Check = (node, run) => {
  const { data, size, hash } = node.object;
  if (typeof data !== 'string' || (size === undefined && hash === undefined)) return;
  const bytes = Buffer.from(data, 'base64');
  if (typeof size === 'number' && size !== bytes.length) {
    run.error(node, 'range', `Expected size to be ${bytes.length}, the length of the data, found ${size}.`, {
      child: 'size',
    });
  }
  if (typeof hash !== 'string') return;
  const actual = createHash('sha1').update(bytes).digest('base64');
  if (hash !== actual) badChild(node, 'hash', `hash to be ${actual}, the SHA-1 of the data`, run);
};

export const checkIdentifier: Check = (node, run) => {
  const { system, value } = node.object;
  if (typeof system === 'string' && !isAbsolute(system)) badChild(node, 'system', 'an absolute URI', run);
  if (system === 'urn:ietf:rfc:3986' && typeof value === 'string' && !isAbsolute(value))
    badChild(node, 'value', 'an absolute URI, as the system demands', run);
};

export function codingCheck({ terminology, library }: Engine): Check {
  return (node, run) => {
    const { system, code } = node.object;
    if (typeof system !== 'string') return;
    if (!isAbsolute(system)) {
      badChild(node, 'system', 'an absolute URI', run);
    } else if (
      system.includes('/ValueSet/') &&
      library.valueSets.exactly(system) &&
      !library.codeSystems.exactly(system)
    ) {
      run.error(node, 'code', `Expected a code system, found the value set ${system}.`, { child: 'system' });
    } else if (typeof code === 'string' && terminology.defines(system, code) === false) {
      // HL7 Terminology keeps adding codes to the lists that R4 shipped with.
      const stale =
        !system.startsWith('http://hl7.org/fhir/') &&
        !library.codeSystems.own().some(({ url }) => url === system);
      run[stale ? 'warning' : 'error'](node, 'code', `Expected a code of ${system}, found ${quote(code)}.`, {
        child: 'code',
      });
    }
  };
}

export const checkReference: Check = (node, run) => {
  const { reference, type } = node.object;
  if (typeof reference !== 'string') return;
  const target = resolveReference(node, run);
  if (reference.startsWith('#')) {
    const id = quote(reference);
    if (!target)
      run.error(node, 'reference', `Expected a contained resource with the id in ${id}, found none (ref-1).`);
    else if (isAmbiguousLocally(node, reference, run))
      run.error(node, 'reference', `Expected one contained resource for ${id}, found several.`, {
        key: AMBIGUOUS,
      });
  } else if (/\s/.test(reference) && !reference.includes('?')) {
    badChild(node, 'reference', 'a URL without spaces', run);
  } else if (entryOf(node)) run.references.push({ node, target });
  if (target && typeof type === 'string' && !isAbsolute(type) && type !== target.type) {
    run.error(
      node,
      'target',
      `Expected the reference to lead to the stated type ${quote(type)}, found ${target.type}.`,
    );
  }
};
