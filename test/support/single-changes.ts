import fc from 'fast-check';
import { answers, cpt, hcpcs, note, orders, request } from './pas.js';

const ABSENT = {
  extension: [{ url: 'http://hl7.org/fhir/StructureDefinition/data-absent-reason', valueCode: 'unknown' }],
};
const ONLY_AN_EXTENSION = Symbol('only an extension');
const REPLACEMENTS = [
  undefined,
  undefined,
  null,
  '',
  'x',
  '#',
  '\0',
  0,
  -1,
  1e99,
  true,
  [],
  [null],
  [[]],
  {},
  { id: 'x' },
  ABSENT,
  ONLY_AN_EXTENSION,
  { resourceType: 'Patient' },
];

const places = (value, path) => [
  path,
  ...(typeof value === 'object'
    ? Object.keys(value).flatMap((key) => places(value[key], [...path, key]))
    : []),
];

/** Copies of a JSON document, each with one value dropped or replaced. */
export function singleChanges(whole) {
  return fc
    .tuple(fc.constantFrom(...places(whole, []).slice(1)), fc.constantFrom(...REPLACEMENTS))
    .map(([path, replacement]) => {
      const copy = structuredClone(whole);
      const key = path.at(-1);
      const parent = path.slice(0, -1).reduce((value, step) => value[step], copy);
      Object.assign(
        parent,
        replacement === ONLY_AN_EXTENSION
          ? { [key]: undefined, [`_${key}`]: ABSENT }
          : { [key]: replacement },
      );
      return copy;
    });
}

export function richRequest() {
  const items = [
    { service: hcpcs('E0424'), quantity: { value: 1 }, servicedDate: '2027-01-01' },
    { order: orders.service(cpt('33510')) },
    { order: orders.medication(hcpcs('J0135')) },
    { service: cpt('97110'), quantity: { value: 20 } },
  ];
  return request({ items, evidence: [note(), answers({ 'recent-visit': true })], trace: 'rich' });
}
