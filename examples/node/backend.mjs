// A whole backend for gpmbridge: WEBHOOK_SECRET=whsec_… node examples/node/backend.mjs
import { createHmac, timingSafeEqual } from 'node:crypto';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';

const MAX_BODY_BYTES = 32 << 20;
const MAX_AGE_SECONDS = 5 * 60;

const key = Buffer.from((process.env.WEBHOOK_SECRET ?? '').trim().replace(/^whsec_/, ''), 'base64');
if (key.length === 0) {
  console.error('Set WEBHOOK_SECRET to one of backend.secrets: whsec_ and a base64 key.');
  process.exit(1);
}

// Stands in for your database.
const tenants = new Map();

// Brings a tenant to the event's target. To refuse an order, return [422, { reason }].
function provision({ type, data: { version, subscription } }) {
  const tenant = tenants.get(subscription.id) ?? { version: 0, enabled: false };
  // A repeated or a late event changes nothing, and gets the same answer.
  if (version > tenant.version) {
    // A change leaves a suspended tenant suspended.
    const enabled = type === 'subscription.modify' ? tenant.enabled : ['subscription.activate', 'subscription.resume'].includes(type);
    tenants.set(subscription.id, { version, enabled, plan: subscription });
    console.log(`${type} ${subscription.id}: ${subscription.outlets.length} outlets, enabled: ${enabled}`);
  }
  return [200, { attributes: { account: `node-${subscription.id}` } }];
}

// The Standard Webhooks scheme. While secrets rotate there are several signatures, and one match is enough.
function isSigned(headers, body) {
  const { 'webhook-id': id, 'webhook-timestamp': timestamp, 'webhook-signature': signatures = '' } = headers;
  const expected = Buffer.from(`v1,${createHmac('sha256', key).update(`${id}.${timestamp}.`).update(body).digest('base64')}`);
  const matches = (signature) => signature.length === expected.length && timingSafeEqual(signature, expected);
  const isFresh = Math.abs(Date.now() / 1000 - Number(timestamp)) <= MAX_AGE_SECONDS;
  return isFresh && signatures.split(' ').some((signature) => matches(Buffer.from(signature)));
}

async function answer(request) {
  if (request.method !== 'POST' || request.url !== '/gpm/events') return [404, { reason: 'Events come to POST /gpm/events.' }];
  if (!(Number(request.headers['content-length']) <= MAX_BODY_BYTES)) return [413, { reason: 'The length is missing or too great.' }];
  const body = await buffer(request);
  if (!isSigned(request.headers, body)) return [401, { reason: 'The signature is wrong or too old.' }];
  return provision(JSON.parse(body));
}

const port = process.env.PORT ?? 3000;
createServer(async (request, response) => {
  const [status, reply] = await answer(request).catch((error) => {
    console.error(error);
    return [500, { reason: 'The backend failed; see its log.' }]; // gpmbridge will try again.
  });
  response.writeHead(status, { 'Content-Type': 'application/json' }).end(JSON.stringify(reply));
}).listen(port, '127.0.0.1', () => console.log(`Listening on http://127.0.0.1:${port}/gpm/events`));
