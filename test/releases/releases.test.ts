import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { openApiDocument } from '../../src/api/meta/openapi.js';
import { OPERATIONS } from '../../src/api/modules.js';
import { createProgram } from '../../src/cli/program.js';
import { VARIABLES } from '../../src/platform/config.js';
import { packagePath } from '../../src/platform/package-root.js';
import { decide } from '../support/lifecycle.js';
import { codesOf, request } from '../support/pas.js';
import { newDatabase, startPayer } from '../support/payer.js';
import { cli } from '../support/process.js';
import { surfaceOf } from './surface.js';

const VERSIONS = readdirSync(packagePath('test/releases')).filter((name) => /^\d/.test(name));

describe.each(VERSIONS)('of release %s', (version) => {
  const path = (name) => packagePath(`test/releases/${version}/${name}`);
  const read = (name) => JSON.parse(readFileSync(path(name), 'utf8'));

  test('every route, command, flag and variable is kept, and no migration is changed', () => {
    const now = surfaceOf(
      createProgram(),
      JSON.parse(JSON.stringify(openApiDocument(OPERATIONS))),
      VARIABLES,
    );
    for (const [kind, lines] of Object.entries(read('surface.json')))
      expect(
        lines.filter((line) => !now[kind].includes(line)),
        kind,
      ).toEqual([]);
  });

  test('the database and the plan folder open, give the same answers, and go on working', async () => {
    const [database, { at, baseUrl, answers }] = [await newDatabase(), read('answers.json')];
    expect(await cli(['restore', path('database.backup')], { DATABASE_URL: database })).toMatchObject({
      code: 0,
    });
    const payer = await startPayer({
      database,
      planFolder: path('plan'),
      env: { BASE_URL: baseUrl },
      now: () => new Date(at),
    });
    for (const [url, answer] of Object.entries(answers))
      expect((await payer.get(url)).body, url).toMatchObject(answer);
    for (const { preAuthRef } of (await payer.get('/admin/authorizations')).body.items)
      expect((await payer.get(`/console/cases/${preAuthRef}`)).status).toBe(200);
    const [waiting] = (await payer.get('/admin/authorizations?status=pended')).body.items;
    expect((await decide(payer, waiting.preAuthRef)).status).toBe(200);
    expect(codesOf((await payer.submit(request())).body)).toEqual(['A1']);
  });
});
