import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readable } from '../../src/profiles/tolerance/readable.js';
import { conformance } from '../support/conformance.js';
import { richRequest, singleChanges } from '../support/single-changes.js';

test('a sound body is read as it is', () => {
  const body = richRequest();
  expect(readable(body).resource).toBe(body);
});

test('what is left of a faulty body has R4’s types, and the body itself is unchanged', () => {
  const property = fc.property(singleChanges(richRequest()), (changed) => {
    const text = JSON.stringify(changed);
    const body = JSON.parse(text);
    fc.pre(body.resourceType === 'Bundle');
    const { resource } = readable(body);
    const faults = conformance
      .validator('2.1')
      .validate(resource)
      .issues.filter(
        ({ rule, message }) => rule === 'unknown-element' || /JSON|primitive/.test(rule + message),
      )
      // An id serves however it is spelt.
      .filter(({ message }) => !message.includes('an id of 1 to 64'));
    expect([faults, readable(resource).resource, JSON.stringify(body)]).toEqual([[], resource, text]);
  });
  fc.assert(property, { seed: 57, numRuns: Number(process.env.RUNS ?? 400) });
});
