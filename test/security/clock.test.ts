import { expect, test } from 'vitest';
import { askForToken, assertion, register } from '../support/clients.js';
import { sharedPayer } from '../support/payer.js';

const NOW = new Date('2027-03-01T12:00:00Z');
const payer = sharedPayer({ now: () => NOW });
const ahead = (seconds) => NOW.getTime() / 1000 + seconds;

test("an assertion from a fast clock is told so, with the server's time", async () => {
  const client = await register(payer);
  const said = async (claims) =>
    (await askForToken(payer, await assertion(payer, client, claims))).body.error_description;
  expect(await said({ nbf: ahead(20) })).toMatch(/nbf.*clock.*2027-03-01T12:00:00/);
  expect(await said({ exp: ahead(320) })).toMatch(/exp.*clock.*2027-03-01T12:00:00/);
  expect(await said({ nbf: 'soon' })).toMatch(/nbf is missing or wrong\.$/);
  expect(await said({ nbf: ahead(4) })).toBeUndefined();
});
