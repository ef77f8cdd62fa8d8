// Serves oidc-provider at Keycloak's paths, with its own login and consent forms. Prints its address.
// Usage: node provider.mjs CLIENT_ID CLIENT_SECRET REDIRECT_URI
import crypto from 'node:crypto';
import http from 'node:http';
import Provider from 'oidc-provider';

const [client_id, client_secret, redirect] = process.argv.slice(2);
const realm = '/auth/realms/mygp-cz';
const server = http.createServer();
await new Promise(done => server.listen(0, '127.0.0.1', done));
const address = `http://127.0.0.1:${server.address().port}`;

const { privateKey } = crypto.generateKeyPairSync('rsa', { modulusLength: 2048 });
const provider = new Provider(address + realm, {
  clients: [{ client_id, client_secret, redirect_uris: [redirect] }],
  jwks: { keys: [privateKey.export({ format: 'jwk' })] },
  pkce: { required: () => true },
  routes: {
    authorization: `${realm}/protocol/openid-connect/auth`,
    token: `${realm}/protocol/openid-connect/token`,
    jwks: `${realm}/protocol/openid-connect/certs`,
  },
});
server.on('request', provider.callback());
console.log(`listening at ${address}`);

// The test holds standard input open, so the provider cannot outlive it.
process.stdin.on('end', () => process.exit()).resume();
