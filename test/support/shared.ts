import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { list } from 'tar';

/** The guides' packages and other implementers' samples, which are kept beside the checkout and not in it. */
export const SHARED = fileURLToPath(new URL('../../../shared', import.meta.url));

export const hasShared = existsSync(`${SHARED}/ig`);

export const packageFile = (id) => `${SHARED}/ig/hl7.fhir.${id}.tgz`;
export const corpusFile = (path) => `${SHARED}/corpus/${path}`;
export const corpus = (path) => JSON.parse(readFileSync(corpusFile(path), 'utf8').replace(/^\ufeff/, ''));
export const corpusIndex = (folder) => (hasShared ? corpus(`${folder}/index.json`) : []);

const archives = new Map();

/** A package's JSON files by path, such as `example/Bundle-x.json`. */
export function packageFiles(id) {
  if (!archives.has(id)) {
    const files = new Map();
    const onReadEntry = (entry) => {
      if (!/^package\/(example\/)?[A-Z][^/]*\.json$/.test(entry.path)) return;
      const chunks = [];
      entry.on('data', (chunk) => chunks.push(chunk));
      entry.on('end', () =>
        files.set(entry.path.slice('package/'.length), JSON.parse(Buffer.concat(chunks).toString())),
      );
    };
    if (hasShared) list({ file: packageFile(id), sync: true, onReadEntry });
    archives.set(id, files);
  }
  return archives.get(id);
}

export const examplesOf = (id) =>
  [...packageFiles(id)]
    .filter(([path]) => path.startsWith('example/'))
    .map(([path, resource]) => ({ name: path.slice(8, -5), resource }));

export const example = (id, name) => structuredClone(packageFiles(id).get(`example/${name}.json`));

export const PAS_PACKAGES = {
  '2.0': 'us.davinci-pas-2.0.1',
  '2.1': 'us.davinci-pas-2.1.0',
  '2.2': 'us.davinci-pas-2.2.1',
};

export const PCT_PACKAGES = {
  '2.0': 'us.davinci-pct-1.1.0',
  '2.1': 'us.davinci-pct-1.1.0',
  '2.2': 'us.davinci-pct-2.0.1',
};

export const CDEX_PACKAGE = 'us.davinci-cdex-2.1.0';
