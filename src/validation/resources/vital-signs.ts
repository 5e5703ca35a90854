import { objectOf, objectsOf, textOf } from '../../fhir/json.js';
import { CORE, SYSTEM } from '../../fhir/systems.js';
import type { Engine } from '../engine.js';
import type { Check } from '../run.js';

/** R4 makes these profiles binding on every Observation of a vital sign. */
const VITAL_SIGNS: Readonly<Record<string, readonly [loinc: string, ...snomed: string[]]>> = {
  vitalspanel: ['85353-1'],
  resprate: ['9279-1', '86290005'],
  heartrate: ['8867-4', '364075005'],
  oxygensat: ['2708-6', '431314004', '442476006'],
  bodytemp: ['8310-5', '386725007', '276885007'],
  bodyheight: ['8302-2', '50373000'],
  headcircum: ['9843-4', '363812007'],
  bodyweight: ['29463-7', '27113001'],
  bmi: ['39156-5', '60621009'],
  bp: ['85354-9', '75367002'],
};

const PROFILE_BY_CODE = new Map(
  Object.entries(VITAL_SIGNS).flatMap(([name, codes]) =>
    codes.map((code, index) => [`${index === 0 ? SYSTEM.loinc : SYSTEM.snomed}|${code}`, name]),
  ),
);

export function vitalSignsCheck(engine: Engine): Check {
  return (node, run) => {
    if (run.options.asReceiver) return;
    for (const { system, code } of objectsOf(objectOf(node.object.code).coding)) {
      const name = PROFILE_BY_CODE.get(`${textOf(system)}|${textOf(code)}`);
      const profile = name && engine.profile(CORE + name);
      if (profile) run.current.obligations.push({ target: node, profiles: [profile] });
    }
  };
}
