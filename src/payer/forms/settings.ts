import { z } from 'zod';
import { scalar } from '../../platform/yaml.js';

const baseUrl = scalar
  .matching(/^https?:\/\/[^\s|?#/][^\s|?#]*$/, 'a URL such as https://plan.example.org/fhir')
  .transform((url) => url.replace(/\/+$/, ''));

/** The settings in `payer.yaml` that say how forms are read and served. */
export const FORM_SETTINGS = {
  canonical_base: baseUrl.optional(),
  moved_canonicals: z.array(z.strictObject({ from: baseUrl, to: baseUrl })).default([]),
  pin_libraries_in_2_0: scalar.flag.default(false),
  bare_package_in_2_0: scalar.flag.default(false),
  first_questions_in_2_0: scalar.flag.default(false),
};

export type FormSettings = Readonly<z.output<z.ZodObject<typeof FORM_SETTINGS>>>;
