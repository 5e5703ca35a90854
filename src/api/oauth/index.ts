// SMART Backend Services: discovery, tokens and applications to become a client.

import { publishedKeys, smartConfiguration } from './discovery.js';
import { register } from './register.js';
import { introspect, token } from './token.js';

export const OAUTH_MODULE = {
  operations: [...smartConfiguration, publishedKeys, token, introspect, register],
};
