import { z } from 'zod';
import { scalar, webUrl } from '../../platform/yaml.js';
import { CREDENTIALS } from '../access/fhir-client.js';

/** One entry under `systems` in `payer.yaml`. */
export const SYSTEM_SETTINGS = z
  .strictObject({
    webhook: webUrl.optional(),
    secret_env: scalar.matching(/^[A-Za-z_]\w*$/, 'the name of an environment variable').optional(),
    pas: webUrl.optional(),
    ...CREDENTIALS,
  })
  .refine(({ webhook, pas }) => !webhook !== !pas, 'give either webhook or pas')
  .refine(({ webhook, secret_env }) => !webhook === !secret_env, 'webhook and secret_env go together')
  .refine(
    ({ pas, client_id, key_file }) => !client_id === !key_file && Boolean(pas || !client_id),
    'client_id and key_file go together, with pas',
  );
