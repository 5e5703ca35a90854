import type { Request } from 'express';
import { decodeText } from '../../platform/text.js';
import { requireAccess } from './access-check.js';
import { parseWith } from './body.js';
import { FORM, requireMediaType } from './body-reader.js';
import { connectionOf, type Operation, type RequestBody, type ServedOperation } from './operation.js';
import { checkFormat } from './run-operation.js';

/** What follows a search's path when it is sent by POST. */
export const POSTED_SEARCH = '/_search';

/** Whether an operation is `GET [type]`, which R4 also wants served as `POST [type]/_search`. */
export function isSearch({ area, method, path }: Operation): boolean {
  return area === 'fhir' && method === 'get' && /^\/[A-Z]\w+$/.test(path);
}

/** Gives the request the URL that it would have had as a GET, with the parameters of its URL and of its form. */
async function moveFormToUrl(request: Request, content: RequestBody): Promise<void> {
  const form = await content.bytes('small');
  if (form.length > 0) requireMediaType(request, [FORM]);
  const [path = '', query] = request.url.split(/\?(.*)/s);
  const all = new URLSearchParams([...new URLSearchParams(query), ...new URLSearchParams(decodeText(form))]);
  request.url = path.slice(0, path.lastIndexOf(POSTED_SEARCH)) + (all.size > 0 ? `?${all}` : '');
}

/**
 * A search as it is run for a POST. It keeps its id, method and access, so the caller is checked before the form
 * is read, and the call is audited as the GET would be.
 */
export function asPosted(search: ServedOperation, all: readonly ServedOperation[]): ServedOperation {
  return {
    ...search,
    query: undefined,
    anyFormat: true,
    async handle(call) {
      const { content, caller, trail } = call;
      const request = connectionOf(call);
      await moveFormToUrl(request, content);
      // Of two searches on one path, a parameter in the form may select the other.
      const { id, access, query, handle, deps } =
        all.find(
          (other) => other.path === search.path && isSearch(other) && other.takes?.(request) !== false,
        ) ?? search;
      trail.event = { ...trail.event, operation: id };
      if (request.res) request.res.locals.operation = id;
      if (typeof access === 'object') requireAccess(caller, access);
      checkFormat(request);
      return handle({ ...call, query: query && parseWith(query, request.query, 'The parameter') }, deps);
    },
  };
}
