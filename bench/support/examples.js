import { existsSync } from 'node:fs';
import { list } from 'tar';
import { archiveOf } from '../../test/hl7/packages.js';

/** An example in an official package, or undefined where the packages are not beside the checkout. */
export function officialExample(id, name) {
  const file = archiveOf(id);
  if (!existsSync(file)) return undefined;
  const chunks = [];
  const onReadEntry = (entry) => entry.on('data', (chunk) => chunks.push(chunk));
  list({ file, sync: true, onReadEntry }, [`package/example/${name}.json`]);
  return JSON.parse(Buffer.concat(chunks).toString());
}
