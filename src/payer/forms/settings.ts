import { scalar } from '../../platform/yaml.js';

/** The settings in `payer.yaml` that say how forms are read and served. */
export const FORM_SETTINGS = {
  pin_libraries_in_2_0: scalar.flag.default(false),
};
