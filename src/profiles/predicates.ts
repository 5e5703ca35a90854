import { choiceOf, type JsonObject, objectsOf, valuesAt } from '../fhir/json.js';

export { firstResourceType, has, hasAny, hasChoice, hasResult } from '../validation/base/invariants.js';

/** The values of an element's extensions that have this URL. */
export function extensionValues(element: JsonObject, url: string): unknown[] {
  return objectsOf(element.extension)
    .filter((extension) => extension.url === url)
    .map((extension) => choiceOf(extension, 'value')?.[1]);
}

export function hasExtension(element: JsonObject, url: string): boolean {
  return objectsOf(element.extension).some((extension) => extension.url === url);
}

/** Whether a CodeableConcept at the path has the code. */
export function hasCode(element: JsonObject, path: string, code: string, system?: string): boolean {
  return objectsOf(valuesAt(element, `${path}.coding`)).some(
    (coding) => coding.code === code && (!system || coding.system === system),
  );
}
