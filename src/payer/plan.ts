// The core: the plan's rules and records, free of any guide's wire format. The APIs and the console act
// through use-cases/.

import type { FileProblem } from '../platform/errors.js';
import type { Conformance } from '../profiles/conformance.js';
import type { BenefitDesign } from './estimates/benefits.js';
import type { Forms } from './forms/read-forms.js';
import type { PolicyBook } from './policies/policy-book.js';
import type { Settings } from './settings/settings.js';
import type { Anchor } from './signatures/signature.js';

/** A plan folder, read and checked. */
export type Plan = Readonly<{
  folder: string;
  settings: Settings;
  policies: PolicyBook;
  forms: Forms;
  benefits: readonly BenefitDesign[];
  conformance: Conformance;
  /** The trust anchors: the certificates that a digital signature must chain to. */
  anchors: readonly Anchor[];
  /** Warnings about the folder, which do not stop it from loading. */
  notes: readonly FileProblem[];
}>;
