// Serves oidc-provider as a company's own login, for the console's tests. Prints its address.
// A login such as "support+finance" is a person in those groups. As is this provider's way, they are in the user info only.
// Usage: node company.mjs CLIENT_ID CLIENT_SECRET REDIRECT_URI
import crypto from 'node:crypto';
import http from 'node:http';
import Provider from 'oidc-provider';

const [client_id, client_secret, redirect] = process.argv.slice(2);
const server = http.createServer();
await new Promise(done => server.listen(0, '127.0.0.1', done));
const address = `http://localhost:${server.address().port}`; // Another site than the console's.

const { privateKey } = crypto.generateKeyPairSync('rsa', { modulusLength: 2048 });
const provider = new Provider(address, {
  clients: [{ client_id, client_secret, redirect_uris: [redirect] }],
  jwks: { keys: [privateKey.export({ format: 'jwk' })] },
  pkce: { required: () => true },
  claims: { email: ['email', 'email_verified'], groups: ['groups'] },
  findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, email: `${sub}@example.com`, email_verified: true, groups: sub.split('+') }) }),
});
server.on('request', provider.callback());
console.log(`listening at ${address}`);

// The test holds standard input open, so the provider cannot outlive it.
process.stdin.on('end', () => process.exit()).resume();
