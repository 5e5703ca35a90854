import { hl7 } from '../../fhir/systems.js';
import { type Elements, isCoded, must, slicedBy } from '../notation.js';
import { has, hasCode } from '../predicates.js';

/** Rules of US Core's Coverage that CRD 2.0.1 repeats, because US Core 3.1.1 has no such profile. */
export const COVERAGE_ELEMENTS: Elements = {
  '': must(
    'us-core-15',
    'Expected a subscriberId or an identifier of type MB',
    (coverage) => has(coverage, 'subscriberId') || hasCode(coverage, 'identifier.type', 'MB', hl7('v2-0203')),
  ),
  class: slicedBy('pattern', 'type'),
  'class:group': '0..1',
  'class:group.type': isCoded(hl7('coverage-class'), 'group'),
  'class:plan': '0..1',
  'class:plan.type': isCoded(hl7('coverage-class'), 'plan'),
};
