import { textOf } from '../../fhir/json.js';
import { jsonIn } from '../../payer/access/fhir-client.js';
import { expectLoad } from '../../platform/processes/load.js';
import type { Partner, ProviderServers } from './provider-servers.js';
import { ContentFault, type FetchFile } from './read-content.js';

/** Fetches one partner's files, from its approved endpoints only, and no more than `mostBytes` of them together. */
export function fileFetcher(servers: ProviderServers, partner: Partner, mostBytes: number): FetchFile {
  let left = mostBytes;
  return async ({ url: reference, contentType = '*/*' }, place) => {
    const url = servers.locate(partner, reference);
    const fault = servers.fault(partner, url);
    if (fault)
      throw new ContentFault(place, `This URL was not fetched: ${fault}. Send the file inline, as data.`);
    // Expect the largest size allowed: the real size is unknown until the file comes, and its URL may work only once.
    expectLoad('body', left);
    const accept = /^[\w.+*-]+\/[\w.+*-]+/.exec(contentType)?.[0] ?? '*/*';
    const response = await servers.send(partner, { url, headers: { accept }, mostBytes: left });
    left -= response.body.length;
    // A FHIR server may answer with the Binary resource in place of the file in it.
    const wrapped =
      /fhir\+json/.test(String(response.headers['content-type'])) && !accept.includes('fhir')
        ? jsonIn(response)
        : undefined;
    return wrapped?.resourceType === 'Binary'
      ? Buffer.from(textOf(wrapped.data) ?? '', 'base64')
      : response.body;
  };
}
