import type { Extension } from '@medplum/fhirtypes';
import type { Authorization } from '../../../payer/authorizations/authorization.js';
import { pasExtension } from '../../../profiles/pas/urls.js';
import type { Dialect } from '../codes.js';
import type { RequestBundle } from '../request/request-bundle.js';
import type { Echo } from './echo.js';

/** What the parts of one response are written from. */
export type ResponseContext = Readonly<{
  authorization: Authorization;
  request: RequestBundle;
  echo: Echo;
  dialect: Dialect;
  baseUrl: string;
  fhirBase: string;
}>;

export function extension(name: string, value: Omit<Extension, 'url'>): Extension {
  return { url: pasExtension(name), ...value };
}
