import type { OperationOutcome, Parameters } from '@medplum/fhirtypes';
import { z } from 'zod';
import { present } from '../../fhir/elements.js';
import { choiceOf, isObject, objectOf } from '../../fhir/json.js';
import { outcomeIssue, outcomeOf } from '../../fhir/outcome.js';
import { addTo } from '../../platform/maps.js';
import { plainParameters } from '../../profiles/message.js';
import { parseWith } from '../http/body.js';
import { fhirInput } from '../http/fhir-input.js';
import type { Exchange, Input } from '../http/operation.js';
import { instant } from '../http/search.js';
import { SHARED_TYPES, type SharedType } from './write-disclosed.js';

const list = z
  .union([z.string(), z.array(z.string())])
  .transform((given) => [given].flat().flatMap((text) => text.split(',').map((item) => item.trim())))
  .optional();

const PARAMETERS = z
  .strictObject({
    patient: list,
    exportType: z
      .string()
      .regex(
        /^hl7\.fhir\.us\.davinci-pdex(#(payertopayer|provider-(download|snapshot|delta)))?$/,
        'expected hl7.fhir.us.davinci-pdex with #payertopayer, #provider-download, #provider-snapshot or #provider-delta',
      )
      .optional(),
    _since: instant.optional(),
    _until: instant.optional(),
    _type: list,
    _typeFilter: z
      .undefined('this server applies no type filters; leave it out, and use _type, _since and _until')
      .optional(),
    _outputFormat: z
      .string()
      .regex(/^(application\/(fhir[+ ])?)?ndjson$/, 'expected application/fhir+ndjson')
      .optional(),
  })
  .refine(({ exportType, _since }) => _since || !exportType?.endsWith('delta'), {
    path: ['_since'],
    error: 'is needed with #provider-delta',
  });

export type ExportRequest = Readonly<{
  patientIds?: readonly string[];
  types: readonly SharedType[];
  since?: string;
  until?: string;
  faults: readonly OperationOutcome[];
}>;

/** Reads the parameters from the query and from the body, as both are in use. */
export function readExport({ request, caller }: Exchange, body?: Parameters): ExportRequest {
  const given = new Map<string, unknown[]>(
    Object.entries(request.query).map(([name, value]) => [name, [value].flat()]),
  );
  for (const parameter of body?.parameter ?? []) {
    const value = choiceOf(objectOf(parameter), 'value')?.[1];
    addTo(given, parameter.name, (isObject(value) ? value.reference : value) ?? null);
  }
  const flat = Object.fromEntries(
    [...given].map(([name, values]) => [name, values.length === 1 ? values[0] : values]),
  );
  const { patient, _since, _until, _type } = parseWith(PARAMETERS, flat, 'The parameter');
  const wanted = SHARED_TYPES.filter((type) => !_type || _type.includes(type));
  const absent = (_type ?? []).filter((type) => !SHARED_TYPES.some((held) => held === type));
  const barred = wanted.filter((type) => !caller.allows(`system/${type}.r`));
  const notHeld = `This server holds no ${absent.join(', ').slice(0, 1000)}. It has ${SHARED_TYPES.join(', ')}.`;
  const notAllowed = `${barred.join(', ')}: left out, since the token's scopes do not allow reading them.`;
  const issues = present([
    absent.length > 0 && outcomeIssue('warning', 'not-supported', notHeld),
    barred.length > 0 && outcomeIssue('warning', 'forbidden', notAllowed),
  ]);
  return {
    patientIds: patient?.map((reference) => reference.slice(reference.lastIndexOf('/') + 1)),
    types: wanted.filter((type) => !barred.includes(type)),
    since: _since?.toISOString(),
    until: _until?.toISOString(),
    faults: issues.length ? [outcomeOf(issues)] : [],
  };
}

const BODY = fhirInput<Parameters>(plainParameters('export'));

/** Every parameter is optional, and so is the body. */
export const EXPORT_INPUT: Input<ExportRequest> = {
  ...BODY,
  async read(exchange, deps) {
    const { headers } = exchange.request;
    const hasBody = Number(headers['content-length']) > 0 || headers['transfer-encoding'] !== undefined;
    return readExport(exchange, hasBody ? (await BODY.read(exchange, deps)).resource : undefined);
  },
};
