// The rules that R4 states only in prose for particular types, such as Bundle, Extension and Narrative.
import { listOf, objectOf } from '../../fhir/json.js';
import type { Shape } from '../base/shapes.js';
import type { Engine } from '../engine.js';
import { answersCheck } from '../forms/response.js';
import type { Check } from '../run.js';
import { checkBundle } from './bundle.js';
import { checkAttachment, checkIdentifier, checkReference, codingCheck } from './datatypes.js';
import { extensionCheck } from './extension.js';
import { checkNarrative } from './narrative.js';
import { vitalSignsCheck } from './vital-signs.js';

const BY_TYPE: Readonly<Record<string, (engine: Engine) => Check>> = {
  Attachment: () => checkAttachment,
  Bundle: () => checkBundle,
  Coding: codingCheck,
  Extension: extensionCheck,
  Identifier: () => checkIdentifier,
  Narrative: () => checkNarrative,
  Observation: vitalSignsCheck,
  QuestionnaireResponse: answersCheck,
  Reference: () => checkReference,
};

/** A type's own checks, and for a resource also those of its claimed and global profiles. */
export function typeRules({ name, kind }: Shape, engine: Engine): Check[] {
  const own = BY_TYPE[name]?.(engine);
  return [
    ...(own ? [own] : []),
    ...(kind === 'resource' ? [claimedProfilesCheck(engine), ...globalChecks(name, engine)] : []),
  ];
}

function claimedProfilesCheck(engine: Engine): Check {
  return (node, run) => {
    if (!run.options.claimedProfiles) return;
    for (const url of listOf(objectOf(node.object.meta).profile)) {
      if (typeof url !== 'string') continue;
      const profile = engine.profile(url);
      const origin = { child: 'meta' };
      if (!profile)
        run.warning(node, 'unchecked', `The profile ${url} is not loaded, so it was not checked.`, origin);
      else if (node.shape.lineage.includes(profile.type))
        run.current.obligations.push({ target: node, profiles: [profile] });
      else
        run.error(
          node,
          'type',
          `Expected a profile of ${node.type}, found ${url}, which is for ${profile.type}.`,
          origin,
        );
    }
  };
}

function globalChecks(type: string, engine: Engine): Check[] {
  const profiles = engine.library.globals
    .flatMap((url) => engine.profile(url) ?? [])
    .filter((profile) => profile.type === type);
  return profiles.map(
    (profile) => (target, run) => void run.current.obligations.push({ target, profiles: [profile] }),
  );
}
