// A gateway whose users sign in, and an identity provider whose tokens a test can shape freely.
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { gatewayWith } from './keys.js';
import { listen } from './listen.js';

export const AUDIENCE = 'https://mcp.example.com/mcp';
export const inSeconds = (seconds) => Math.floor(Date.now() / 1000) + seconds;
export const rule = (value, more) => ({ claim: 'groups', value, ...more });

export async function signingKey(kid, alg = 'ES256') {
  const { privateKey, publicKey } = await generateKeyPair(alg, { extractable: true });
  return { kid, alg, privateKey, jwk: { ...(await exportJWK(publicKey)), kid } };
}

/** `token(claims)` is valid for ada of the group "staff", unless `claims` says otherwise. */
export async function identityProvider(box, { path = '', metadataAt = '/.well-known/openid-configuration' } = {}) {
  const provider = { keys: [await signingKey('first')], fetches: 0, isDown: false };
  const origin = await listen(box, ({ url }, response) => {
    if (provider.isDown) return response.writeHead(502).end();
    if (url === metadataAt)
      return response.end(JSON.stringify({ issuer: provider.issuer, jwks_uri: `${origin}/keys` }));
    if (url !== '/keys') return response.writeHead(404).end();
    provider.fetches++;
    return response.end(JSON.stringify({ keys: provider.keys.map(({ jwk }) => jwk) }));
  });
  provider.issuer = origin + path;
  provider.token = (claims, { kid, alg, privateKey } = provider.keys[0]) =>
    new SignJWT({ iss: provider.issuer, aud: AUDIENCE, sub: 'ada', groups: ['staff'], exp: inSeconds(600), ...claims })
      .setProtectedHeader({ alg, kid })
      .sign(privateKey);
  return provider;
}

/** `user(claims)` connects with a token that has these claims, and `setRules` saves the config with other rules. */
export async function signInGateway(box, provider, { auth, ...config } = {}, options = {}) {
  const withRules = (rules) => ({ ...config, auth: { issuer: provider.issuer, audience: AUDIENCE, ...auth, rules } });
  const gateway = await gatewayWith(box, withRules(auth?.rules ?? [rule('staff')]), options);
  gateway.user = async (claims, kind) => gateway.connect(kind, { token: await provider.token(claims) });
  gateway.setRules = (...rules) => box.configure(withRules(rules));
  return gateway;
}
