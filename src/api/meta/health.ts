import type { ShortCache } from '../../platform/short-cache.js';
import { type CommonDeps, defineOperation, type Operation } from '../http/operation.js';

type Deps = CommonDeps & Readonly<{ readiness: ShortCache<void> }>;

export const live: Operation<Deps> = defineOperation({
  id: 'health.live',
  summary: 'Whether the process is running',
  route: 'GET /health/live',
  access: 'public',
  responses: { 200: 'It is.' },
  handle: () => ({ body: { status: 'live' } }),
});

export const ready: Operation<Deps> = defineOperation({
  id: 'health.ready',
  summary: 'Whether the database is migrated and can be written to, and the plan is loaded',
  route: 'GET /health/ready',
  access: 'public',
  responses: { 200: 'Ready for requests.', 503: 'Not ready.' },
  async handle(_call, { readiness }) {
    await readiness.get();
    return { body: { status: 'ready' } };
  },
});
