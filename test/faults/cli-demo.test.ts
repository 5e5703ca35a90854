import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { scratch } from '../support/files.js';
import { cli } from '../support/process.js';

test('the demo walks one order through every guide, and leaves nothing behind', async () => {
  const TMPDIR = scratch();
  const { code, stdout, stderr } = await cli(['demo'], { TMPDIR, DATABASE_URL: 'postgres://not-used' });
  expect([code, stderr, readdirSync(TMPDIR)]).toEqual([0, '', []]);
  expect(stdout).not.toContain('undefined');
  expect(stdout).toMatch(
    /CRD .*auth-needed.*DTR .*PAS .*A4.*Review .*34117-2.*CDex .*attached.*approved.*notified: A1.*HRex /s,
  );
});
