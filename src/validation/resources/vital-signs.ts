import { objectOf, objectsOf, textOf } from '../../fhir/json.js';
import { CORE, SYSTEM } from '../../fhir/systems.js';
import type { Engine } from '../engine.js';
import type { Check } from '../run.js';

/** R4 makes these profiles binding on every Observation of a vital sign. */
const PROFILE_BY_LOINC: ReadonlyMap<string | undefined, string> = new Map([
  ['85353-1', 'vitalspanel'],
  ['9279-1', 'resprate'],
  ['8867-4', 'heartrate'],
  ['2708-6', 'oxygensat'],
  ['8310-5', 'bodytemp'],
  ['8302-2', 'bodyheight'],
  ['9843-4', 'headcircum'],
  ['29463-7', 'bodyweight'],
  ['39156-5', 'bmi'],
  ['85354-9', 'bp'],
]);

export function vitalSignsCheck(engine: Engine): Check {
  return (node, run) => {
    if (run.options.asReceiver) return;
    for (const { system, code } of objectsOf(objectOf(node.object.code).coding)) {
      const name = system === SYSTEM.loinc ? PROFILE_BY_LOINC.get(textOf(code)) : undefined;
      const profile = name && engine.profile(CORE + name);
      if (profile) run.current.obligations.push({ target: node, profiles: [profile] });
    }
  };
}
