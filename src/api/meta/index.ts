// The operations about the server itself (metadata, discovery, health), and `$validate` with its report of faults.

import { daVinciConfiguration } from './davinci-configuration.js';
import { validationFaults } from './faults.js';
import { live, ready } from './health.js';
import { metadata } from './metadata.js';
import { validate } from './validate.js';

export const META_MODULE = {
  operations: [...daVinciConfiguration, validate, validationFaults, metadata, live, ready],
};
