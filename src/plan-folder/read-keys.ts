import { existsSync, readFileSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { type ClientKey, readPrivateKey } from '../payer/access/request-token.js';
import type { Settings } from '../payer/settings/settings.js';
import { readAnchors } from '../payer/signatures/anchors.js';
import type { Anchor } from '../payer/signatures/signature.js';
import { type FileProblem, messageOf, SetupError } from '../platform/errors.js';
import { filesUnder } from '../platform/files-under.js';

/** The certificates that `attachments.trust_anchors` names, as files or as folders of them. */
export async function readTrustAnchors(
  folder: string,
  { attachments }: Settings,
  problems: FileProblem[],
): Promise<Anchor[]> {
  const anchors: Anchor[] = [];
  for (const path of attachments.trust_anchors.map((name) => resolve(folder, name))) {
    const files = !existsSync(path) ? [] : statSync(path).isDirectory() ? filesUnder(path) : [path];
    if (files.length === 0)
      problems.push({
        file: path,
        cause: 'payer.yaml names it under attachments.trust_anchors, but there is no certificate here',
      });
    for (const file of files) {
      const read = await readAnchors(readFileSync(file));
      if (typeof read === 'string') problems.push({ file, cause: read });
      else anchors.push(...read);
    }
  }
  return anchors;
}

/** The key with which the plan signs in at providers' servers. */
export async function readPlanKey(
  folder: string,
  { attachments: { key_file } }: Settings,
): Promise<ClientKey | undefined> {
  try {
    return key_file === undefined
      ? undefined
      : await readPrivateKey(readFileSync(resolve(folder, key_file), 'utf8'));
  } catch (error) {
    throw new SetupError(`${folder}/payer.yaml: attachments.key_file: ${messageOf(error)}`);
  }
}
