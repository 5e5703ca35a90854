import axe from 'axe-core';
import { describe, expect, onTestFinished, test } from 'vitest';
import { CHROMIUM, sharedBrowser } from '../support/browser.js';
import { attach, file } from '../support/cdex.js';
import { payerWithSignIn } from '../support/console.js';
import { accepted, decide, pend, soon, subscribe, subscription } from '../support/lifecycle.js';
import { mockServer } from '../support/mock-server.js';
import { answers, codesOf, cpt, hcpcs, note, refOf, request, resourcesOf } from '../support/pas.js';

const markup = (place) => `<img src=x onerror="alert(1)"><b>${place}</b>`;

describe.skipIf(!CHROMIUM)('in Chromium', () => {
  const [payer, browser] = [payerWithSignIn(), sharedBrowser()];

  async function signedIn(account) {
    const page = await browser.newPage();
    onTestFinished(() => page.close());
    await page.goto(`${payer.url}/console`);
    await page.getByLabel('Account').fill(account);
    await page.keyboard.press('Enter');
    await page.getByRole('heading', { name: 'Queue' }).waitFor();
    return page;
  }

  test("a reviewer signs in and approves a case by keyboard, and the provider's subscription is told", async () => {
    const receiver = await mockServer();
    const url = await subscribe(payer, subscription(receiver.url));
    const { reference } = await pend(payer);
    const page = await signedIn('reviewer');
    const complaints = [];
    page.on('console', (message) => complaints.push(message.text()));
    async function pressOn(text) {
      for (let tabs = 0; (await page.evaluate('document.activeElement.textContent')) !== text; tabs++) {
        expect(tabs, text).toBeLessThan(40);
        await page.keyboard.press('Tab');
      }
      await page.keyboard.press('Enter');
    }
    await pressOn('Sample, Adult');
    await page.waitForURL(`**/cases/${reference}`);
    await pressOn('Approve');
    await pressOn('Approve item 1');
    await page.getByText('The provider is told').waitFor();
    await soon(() =>
      accepted(receiver).flatMap((sent) => resourcesOf(sent, 'Bundle').flatMap(codesOf)),
    ).toEqual(['A1']);
    expect(complaints).toEqual([]);
    await payer.delete(url);
  });

  test('markup in a name, a note, an answer or a file name shows as text', async () => {
    const bundle = request({
      items: [{ service: hcpcs('E1390') }],
      evidence: [answers({ remark: markup('answer') }, 'http://provider.example.org/Questionnaire/own')],
    });
    resourcesOf(bundle, 'Organization')[1].name = markup('provider');
    const reference = refOf((await payer.submit(bundle)).body);
    await attach(payer, reference, [
      file({ contentType: 'text/plain', title: markup('file'), data: btoa('x') }),
    ]);
    const page = await signedIn(`medical-director:${markup('staff')}`);
    expect(await page.locator('main').innerText()).toContain(markup('provider'));
    await page.goto(`${payer.url}/console/cases/${reference}`);
    const form = page.locator('details', { hasText: 'Deny item 1' });
    await form.locator('summary').click();
    await form.getByLabel('Grounds').selectOption('Not medically necessary');
    await form.getByLabel('The specific reason').fill(markup('note'));
    await form.getByRole('button').click();
    await page.getByText('The provider is told').waitFor();
    const text = await page.locator('body').innerText();
    for (const place of ['provider', 'answer', 'file', 'staff', 'note'])
      expect(text).toContain(markup(place));
    expect(await page.locator('img, b').count()).toBe(0);
  });

  test('axe finds no violation of WCAG AA on any page, wide or narrow', async () => {
    const evidence = [answers({ 'oxygen-saturation': 93, 'recent-visit': true }), note('11506-3')];
    const open = await pend(payer, '2.1', { items: [{ service: hcpcs('E1390') }], evidence });
    const denied = await pend(payer);
    await decide(payer, denied.reference, 'denied', { reason: 'Not shown.' });
    const counted = { items: [{ service: cpt('98940'), quantity: { value: 6 } }] };
    const [approved, duplicate] = [await pend(payer, '2.1', counted), await pend(payer, '2.1', counted)];
    await attach(payer, 'UNKNOWN-1');
    await payer.submit(request({ claim: { status: 'wrong' } }));
    const page = await signedIn('medical-director,administrator');
    async function violations() {
      // An accordion keeps one form open at a time, and every one is to be checked.
      await page.evaluate(
        "for (const each of document.querySelectorAll('details')) Object.assign(each, {name: '', open: true})",
      );
      await page.evaluate(axe.source);
      const found = await page.evaluate(
        "axe.run({runOnly: ['wcag2a', 'wcag2aa', 'wcag21a', 'wcag21aa', 'wcag22aa', 'best-practice']})",
      );
      const overflows = await page.evaluate('document.documentElement.scrollWidth > innerWidth');
      return [
        ...found.violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`),
        ...(overflows ? ['scrolls sideways'] : []),
      ];
    }
    const published = await page.request.get(`${payer.url}/console/reports/cms.html`);
    for (const width of [1280, 360]) {
      await page.setViewportSize({ width, height: 800 });
      for (const path of [
        '',
        '?view=decided',
        `/cases/${open.reference}`,
        `/cases/${denied.reference}`,
        `/cases/${approved.reference}`,
        `/cases/${duplicate.reference}`,
        '/policies',
        '/policies/cpap',
        '/operations',
        '/reports',
        '/nothing',
      ]) {
        await page.goto(`${payer.url}/console${path}`);
        expect.soft(await violations(), `${path} at ${width}`).toEqual([]);
      }
      await page.goto('about:blank');
      await page.setContent(await published.text());
      expect.soft(await violations(), `the published page at ${width}`).toEqual([]);
    }
  }, 180_000);
});
