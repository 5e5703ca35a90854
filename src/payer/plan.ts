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
  /** The certificates that signatures are trusted by. */
  anchors: readonly Anchor[];
  /** What is odd in the folder, but no mistake for certain. */
  notes: readonly FileProblem[];
}>;
