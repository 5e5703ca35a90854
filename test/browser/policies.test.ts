import { pathToFileURL } from 'node:url';
import axe from 'axe-core';
import { describe, expect, test } from 'vitest';
import { packagePath } from '../../src/platform/package-root.js';
import { CHROMIUM, sharedBrowser } from '../support/browser.js';
import { scratch } from '../support/files.js';
import { cli } from '../support/process.js';

describe.skipIf(!CHROMIUM)('in Chromium', () => {
  const browser = sharedBrowser();

  test('the published policies are searched by a code in a range or by name, with no server', async () => {
    const out = scratch();
    expect((await cli(['plan', 'publish', packagePath('seed'), '--out', out])).code).toBe(0);
    const page = await browser.newPage();
    const violations = async () => {
      await page.evaluate(axe.source);
      return page.evaluate(async () => (await globalThis.axe.run()).violations.map(({ id }) => id));
    };
    await page.goto(pathToFileURL(`${out}/index.html`).href);
    const found = async (text) => {
      await page.getByLabel('A code or a name').fill(text);
      return page.locator('tbody th:visible').allTextContents();
    };
    expect([await found('33520'), await found('3352T'), await found('knee'), await found('e0601')]).toEqual([
      ['Coronary artery bypass'],
      [],
      ['MRI of the knee', 'Knee replacement'],
      ['CPAP'],
    ]);
    expect(await violations()).toEqual([]);
    await page.getByRole('link', { name: 'CPAP' }).click();
    await page.getByText('Apnea-hypopnea index in the sleep study: at least 15').waitFor();
    expect(await violations()).toEqual([]);
  });
});
