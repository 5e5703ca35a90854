// A small utilization management system: it takes payer-facade's signed webhook, and sends a decision back.
// docs/um-systems.md says how to run it. Here a person's judgment is replaced by approving everything.
import { createHmac, timingSafeEqual } from 'node:crypto';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';

const { UM_SECRET, UM_TOKEN, UM_PORT = '9090' } = process.env;
if (!UM_SECRET) throw new Error('Set UM_SECRET to the secret that the server signs with.');

const KEY = UM_SECRET.startsWith('whsec_') ? Buffer.from(UM_SECRET.slice(6), 'base64') : UM_SECRET;

function isSigned(headers, body) {
  const timestamp = headers['webhook-timestamp'];
  const signature = createHmac('sha256', KEY)
    .update(`${headers['webhook-id']}.${timestamp}.${body}`)
    .digest('base64');
  const [expected, given] = [Buffer.from(`v1,${signature}`), Buffer.from(headers['webhook-signature'] ?? '')];
  return (
    Math.abs(Date.now() / 1000 - Number(timestamp)) < 300 &&
    expected.length === given.length &&
    timingSafeEqual(expected, given)
  );
}

async function decide({ authorization, links }) {
  const items = authorization.items
    .filter(({ outcome }) => outcome === 'pended')
    .map(({ sequence }) => ({ sequence, outcome: 'approved' }));
  if (items.length === 0) return;
  const response = await fetch(links.decision, {
    method: 'POST',
    headers: { 'Content-Type': 'application/json', ...(UM_TOKEN && { Authorization: `Bearer ${UM_TOKEN}` }) },
    body: JSON.stringify({ reviewer: 'Example reviewer', version: authorization.version, items }),
  });
  // 409 means that the request has moved on, and a later message will say how.
  if (!response.ok && response.status !== 409)
    throw new Error(`The decision was answered ${response.status}.`);
  console.log(`${authorization.preAuthRef}: decision answered ${response.status}`);
}

// A message can come twice. A real system keeps these ids in its database.
const seen = new Set();

const server = createServer(async (request, response) => {
  try {
    const body = await text(request);
    if (!isSigned(request.headers, body)) return response.writeHead(401).end();
    const message = JSON.parse(body);
    if (!seen.has(message.id)) await decide(message);
    seen.add(message.id);
    response.writeHead(204).end();
  } catch (error) {
    console.error(error.message);
    response.writeHead(500).end();
  }
});
server.listen(UM_PORT, '127.0.0.1', () =>
  console.log(`Listening on http://127.0.0.1:${server.address().port}`),
);
