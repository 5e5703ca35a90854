import { hl7 } from '../../fhir/systems.js';
import { baseR4 } from '../../validation/definitions/library.js';
import type { CodeSet } from '../../validation/terminology/codes.js';
import { codes, valueSet } from '../notation.js';
import { RACE_AND_ETHNICITY, usCoreSet } from './urls.js';

const OMB_RACES = codes(RACE_AND_ETHNICITY, '1002-5 2028-9 2054-5 2076-8 2106-3');
const OMB_ETHNICITIES = codes(RACE_AND_ETHNICITY, '2135-2 2186-5');

/** R4 has each of the CDC's two hierarchies as a code system of its own, without the code at its root. */
function hierarchy(root: string, system: string): CodeSet['include'] {
  return [
    {
      system: RACE_AND_ETHNICITY,
      // A getter, so that importing the rule sets does not load R4.
      get codes(): string[] {
        const list = baseR4().codeSystems.get(system);
        if (!list) throw new Error(`Base R4 lacks the code system ${system}`);
        return [root, ...list.codes];
      },
    },
  ];
}

/** The race and ethnicity value sets of US Core 3.1.1. */
export const RACE_SETS: readonly CodeSet[] = [
  valueSet(usCoreSet('omb-race-category'), OMB_RACES, codes(hl7('v3-NullFlavor'), 'UNK ASKU')),
  valueSet(usCoreSet('omb-ethnicity-category'), OMB_ETHNICITIES),
  { url: usCoreSet('detailed-race'), include: hierarchy('1000-9', hl7('v3-Race')), exclude: [OMB_RACES] },
  {
    url: usCoreSet('detailed-ethnicity'),
    include: hierarchy('2133-7', hl7('v3-Ethnicity')),
    exclude: [OMB_ETHNICITIES],
  },
];
