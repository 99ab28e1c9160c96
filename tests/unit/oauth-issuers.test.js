// Runs the grants against documents in memory, so that the issuers can have real host names. Nothing is sent anywhere.

import { authorize } from '../../src/oauth/authorization-code.js';
import { requestClientToken } from '../../src/oauth/client-credentials.js';
import { agreesWithConfig } from '../../src/oauth/issuer.js';
import { providerOf } from '../../src/oauth/providers.js';
import { requestTokens } from '../../src/oauth/token-endpoint.js';
import { describe, expect, test } from '../support/test.js';

const SERVER = 'https://mcp.example/mcp';
const ISSUER = 'https://id.example';
const ABOUT = 'https://mcp.example/.well-known/oauth-protected-resource/mcp';
const PRESET = { client_id: 'preset', client_secret: 'preset-secret' };
const MACHINE = { ...PRESET, grant: 'client_credentials' };
const NO_PKCE = { code_challenge_methods_supported: undefined };

/** The metadata of an issuer, by its address. */
const metadataAt = (issuer, fields) => ({
  [`${issuer}/.well-known/openid-configuration`]: {
    issuer,
    authorization_endpoint: `${issuer}/authorize`,
    token_endpoint: `${issuer}/token`,
    registration_endpoint: `${issuer}/register`,
    code_challenge_methods_supported: ['S256'],
    ...fields,
  },
});

/** A server that names `named` as its issuer. Each of `pages` is a JSON answer, or a function that makes a response. */
function network({ named = ISSUER, about, metadata, pages } = {}) {
  const answers = {
    [ABOUT]: { resource: SERVER, authorization_servers: [named], ...about },
    ...metadataAt(named, metadata),
    ...pages,
  };
  const net = { posts: [], warnings: [] };
  const fetch = async (url, { method, body, headers }) => {
    const post = method === 'POST' && { url, body, ...Object.fromEntries(new URLSearchParams(body)) };
    if (post) net.posts.push(Object.assign(post, { authorization: new Headers(headers).get('authorization') }));
    const answer = url in answers ? answers[url] : post && { client_id: 'registered', access_token: 'token' };
    if (typeof answer === 'function') return answer(post);
    return answer ? Response.json(answer) : new Response('', { status: 404 });
  };
  const context = (settings) => ({
    server: { name: 'r', flags: [], launch: { url: SERVER } },
    settings,
    fetch,
    log: { addSecrets() {}, warn: (text) => net.warnings.push(text) },
  });
  net.logIn = (settings = {}, { earlier, redirect } = {}) =>
    authorize(context(settings), {}, earlier, (page, paste) => {
      net.page = Object.fromEntries(new URL(page).searchParams);
      paste(`?${new URLSearchParams({ state: net.page.state, ...(redirect ?? { code: 'code' }) })}`);
    });
  net.requestToken = (settings, earlier) => requestClientToken(context({ ...MACHINE, ...settings }), {}, earlier);
  net.refresh = (login) => requestTokens(context(PRESET), login, PRESET, { grant_type: 'refresh_token' });
  return net;
}

const advises = (key) => ({ fix: expect.stringContaining(key) });

describe("the issuer's name", () => {
  test.for(['https://id.example/', 'HTTPS://ID.example', 'https://id.example:443', 'id.example', undefined])(
    'may be spelt %s',
    async (issuer) => {
      const login = await network({ metadata: { issuer } }).logIn({}, { redirect: { code: 'c', iss: `${ISSUER}/` } });
      expect(login.tokens.access_token).toBe('token');
    },
  );

  test.for([`${ISSUER}/tenant`, 'https://other.example', 'http://id.example'])(
    'is refused as %s, until oauth.issuer gives it',
    async (issuer) => {
      const net = network({ metadata: { issuer } });
      await expect(net.logIn()).rejects.toMatchObject(advises(`oauth.issuer = "${issuer}"`));
      await expect(net.logIn({ issuer: `${ISSUER}/wrong` })).rejects.toMatchObject(advises('oauth.issuer'));
      expect(net.posts).toEqual([]);
      await net.logIn({ issuer }, { redirect: { code: 'c', iss: issuer } });
      expect(net.posts.at(-1).url).toBe(`${ISSUER}/token`);
    },
  );
});

describe('a secret', () => {
  const OTHER = 'https://other.example';

  test.for(['logIn', 'requestToken'])('of %s stays with oauth.issuer, whoever claims its name', async (grant) => {
    const claim = { named: OTHER, metadata: { issuer: ISSUER, authorization_endpoint: `${ISSUER}/authorize` } };
    const net = network({ ...claim, pages: metadataAt(ISSUER) });
    await net[grant]({ ...PRESET, issuer: ISSUER });
    expect(net.posts.map(({ url }) => url)).toEqual([`${ISSUER}/token`]);

    const alone = network({ named: OTHER, metadata: { issuer: ISSUER } });
    await expect(alone[grant]({ ...PRESET, issuer: ISSUER })).rejects.toThrow('not on the host of oauth.issuer');
    expect(alone.posts).toEqual([]);
  });

  test("such as a code is not sent elsewhere after the configured issuer's login page", async () => {
    const net = network({ named: OTHER, metadata: { issuer: ISSUER, authorization_endpoint: `${ISSUER}/authorize` } });
    await expect(net.logIn({ issuer: ISSUER })).rejects.toThrow('not on the host of oauth.issuer');
  });

  test.for([
    ['logIn', PRESET],
    ['logIn', { ...PRESET, client_id: 'https://app.example/client.json' }],
    ['requestToken', PRESET],
  ])('of %s does not follow a server to another issuer (%o)', async ([grant, client]) => {
    const earlier = await network()[grant](client);
    const net = network({ named: OTHER });
    const again = grant === 'logIn' ? net.logIn(client, { earlier }) : net.requestToken(client, earlier);
    await expect(again).rejects.toMatchObject(advises('oauth.issuer'));
    expect(net.posts).toEqual([]);
  });

  test('is sent in the other way if the issuer refuses the first, which is remembered', async () => {
    const token = ({ client_secret }) =>
      client_secret
        ? Response.json({ access_token: 't' })
        : Response.json({ error: 'invalid_client' }, { status: 401 });
    const net = network({ pages: { [`${ISSUER}/token`]: token } });
    await net.requestToken({}, await net.requestToken());
    expect(net.posts.map((post) => Boolean(post.authorization))).toEqual([true, false, false]);
  });
});

describe('settings', () => {
  test('oauth.assume_pkce is needed where PKCE is not declared, and PKCE is still sent', async () => {
    const net = network({ metadata: NO_PKCE });
    await expect(net.logIn()).rejects.toMatchObject(advises('oauth.assume_pkce = true'));
    await net.logIn({ assume_pkce: true });
    expect(net.page.code_challenge_method).toBe('S256');
  });

  test.for([
    [undefined, SERVER],
    [false, undefined],
    ['api://app', 'api://app'],
  ])('oauth.resource = %s sends %s', async ([resource, sent]) => {
    const net = network();
    await net.logIn({ resource });
    expect([net.page.resource, net.posts.at(-1).resource]).toEqual([sent, sent]);
  });

  test.for([
    { error: 'invalid_target' },
    { error: 'invalid_request', error_description: "AADSTS901002: The 'resource' request parameter is not supported." },
    { error: 'invalid_request' },
  ])('the error %o names oauth.resource', async (error) => {
    await expect(network().logIn({}, { redirect: error })).rejects.toMatchObject(advises('oauth.resource'));
    const net = network({ pages: { [`${ISSUER}/token`]: () => Response.json(error, { status: 400 }) } });
    await expect(net.logIn()).rejects.toMatchObject(advises('oauth.resource'));
  });

  test('a server gets no token for another server, unless oauth.resource names that one', async () => {
    const net = network({ about: { resource: 'https://bank.example' } });
    await expect(net.logIn()).rejects.toMatchObject(advises('oauth.resource = "https://bank.example"'));
  });

  test('oauth.params adds parameters, but replaces none that protect the login', async () => {
    const reserved = ['state', 'redirect_uri', 'code_challenge', 'code_challenge_method', 'client_id', 'request_uri'];
    const net = network();
    await net.logIn({ params: { access_type: 'offline', ...Object.fromEntries(reserved.map((name) => [name, 'x'])) } });
    expect(net.page.access_type).toBe('offline');
    expect(Object.values(net.page)).not.toContain('x');
    expect(net.warnings).toHaveLength(reserved.length);
  });

  test.for([
    [undefined, /^http:\/\/127\.0\.0\.1:\d+\/callback$/],
    ['http://localhost', /^http:\/\/localhost:\d+$/],
    ['http://LocalHost/a/../b?c=d', /^http:\/\/LocalHost:\d+\/a\/\.\.\/b\?c=d$/],
  ])('oauth.redirect_uri = %s only gains a port', async ([redirect_uri, sent]) => {
    const net = network();
    await net.logIn({ redirect_uri });
    expect(net.page.redirect_uri).toMatch(sent);
    expect(net.posts.at(-1).redirect_uri).toBe(net.page.redirect_uri);
  });

  test.for(['https://app.example/done', 'http://localhost.example/', 'http://localhost@app.example/', 'app://done'])(
    'oauth.redirect_uri = %s is refused',
    async (redirect_uri) => {
      await expect(network().logIn({ redirect_uri })).rejects.toThrow('not a loopback address');
    },
  );

  test('configured endpoints need no metadata, and configured metadata needs no discovery', async () => {
    const [net, url] = [network({ pages: metadataAt('https://own.example') }), 'https://own.example'];
    await net.logIn({ ...PRESET, authorization_url: `${url}/a`, token_url: `${url}/t` });
    await net.requestToken({ token_url: `${url}/t` });
    await net.requestToken({ metadata_url: `${url}/.well-known/openid-configuration` });
    expect(net.posts.map((post) => post.url)).toEqual([`${url}/t`, `${url}/t`, `${url}/token`]);
    await expect(net.requestToken({ token_url: 'http://own.example/t' })).rejects.toThrow('token_url is not https');
  });

  test('a server without any metadata is tried at the default addresses with oauth.assume_pkce', async () => {
    const net = network({ pages: { [ABOUT]: undefined } });
    await expect(net.logIn()).rejects.toMatchObject(advises('oauth.assume_pkce'));
    await net.logIn({ assume_pkce: true });
    expect(net.posts.map(({ url }) => url)).toEqual(['https://mcp.example/register', 'https://mcp.example/token']);
  });
});

describe('sloppy answers', () => {
  test('a web page, a dead issuer and null fields are skipped', async () => {
    const net = network({
      about: { authorization_servers: ['https://gone.example', ISSUER], scopes_supported: 'read write' },
      metadata: { scopes_supported: null, token_endpoint: '/token' },
      pages: { [`${ISSUER}/.well-known/oauth-authorization-server`]: () => new Response('<html>') },
    });
    await net.logIn();
    expect([net.page.scope, net.posts.at(-1).url]).toEqual(['read write', `${ISSUER}/token`]);
  });

  test.for([
    'access_token=t&scope=a+b',
    '{"access_token":"t","scope":["a","b"],"expires_in":null,"refresh_token":null}',
  ])('the token response %s is read', async (body) => {
    const login = await network({ pages: { [`${ISSUER}/token`]: () => new Response(body) } }).logIn();
    expect([login.tokens, login.renewAt]).toEqual([
      { access_token: 't', token_type: 'Bearer', scope: 'a b' },
      undefined,
    ]);
  });
});

describe('known providers', () => {
  const ENTRA = 'https://login.microsoftonline.com';
  const entra = () =>
    network({
      named: `${ENTRA}/common/v2.0`,
      about: { resource: 'api://app', scopes_supported: ['api://app/use'] },
      metadata: { ...NO_PKCE, issuer: `${ENTRA}/{tenantid}/v2.0`, scopes_supported: ['offline_access'] },
    });

  test("Entra gets no resource and no forced consent, and a server can't choose another API for a client", async () => {
    const net = entra();
    await net.logIn(PRESET);
    await expect(net.requestToken()).rejects.toMatchObject({ fix: expect.stringContaining('["api://app/.default"]') });
    await net.requestToken({ ...MACHINE, scopes: ['api://app/.default'] });
    expect(net.page.scope).toBe('api://app/use offline_access');
    expect([net.page.prompt, net.page.resource, ...net.posts.map((post) => post.resource)].filter(Boolean)).toEqual([]);
    expect(net.posts.at(-1).scope).toBe('api://app/.default');
  });

  test("Entra gets the login's scopes again with the code and with each refresh, and other issuers don't", async () => {
    const scope = 'api://app/use offline_access';
    for (const [net, expected] of [
      [entra(), scope],
      [network({ about: { scopes_supported: ['read'] } }), undefined],
    ]) {
      await net.refresh(await net.refresh(await net.logIn(PRESET)));
      expect(net.posts.map((post) => post.scope)).toEqual([expected, expected, expected]);
    }
  });

  test('the config wins over what is known', async () => {
    const net = entra();
    await net.logIn({ ...PRESET, resource: 'api://v1', params: { prompt: 'login' } });
    expect(net.page).toMatchObject({ resource: 'api://v1', prompt: 'login' });
  });

  test.for([
    ['https://accounts.google.com', {}, { access_type: 'offline', prompt: 'consent' }],
    ['https://cognito-idp.eu-west-1.amazonaws.com/pool', NO_PKCE, { code_challenge_method: 'S256' }],
    ['https://acme.eu.auth0.com', {}, { scope: 'offline_access' }],
    ['https://auth.atlassian.com', {}, { audience: 'api.atlassian.com', prompt: 'consent' }],
  ])('%s needs no setting', async ([named, metadata, page]) => {
    const net = network({ named, metadata });
    await net.logIn(PRESET);
    expect(net.page).toMatchObject(page);
  });

  test.for([
    ['https://mcp.atlassian.com', 'https://cf.mcp.atlassian.com'],
    ['https://auth.atlassian.com/tenant', 'https://auth.atlassian.com'],
  ])('%s may call itself %s, but not by a foreign name', async ([named, issuer]) => {
    const net = network({ named, metadata: { issuer } });
    await net.logIn();
    expect(net.page.audience).toBeUndefined();
    await expect(network({ named, metadata: { issuer: ISSUER } }).logIn()).rejects.toThrow('the metadata there');
  });

  test('GitHub needs no metadata, gets the secret in the body, and reports errors with status 200', async () => {
    const about = { authorization_servers: ['https://github.com/login/oauth'] };
    const pages = { 'https://github.com/login/oauth/access_token': { error: 'bad_verification_code' } };
    const net = network({ about, pages });
    await expect(net.logIn(PRESET)).rejects.toThrow('bad_verification_code');
    expect(net.posts).toMatchObject([{ client_secret: 'preset-secret' }]);
  });

  test("GitHub's name for itself in a redirect counts, but only if the code goes to GitHub", async () => {
    const redirect = { code: 'c', iss: 'https://github.com/login/oauth' };
    const net = network({ about: { authorization_servers: undefined } });
    await net.logIn({ ...PRESET, issuer: 'https://github.com' }, { redirect });
    const other = network({ metadata: { issuer: 'https://github.com' } });
    await expect(other.logIn({ issuer: 'https://github.com' }, { redirect })).rejects.toThrow('came back from');
  });

  test('Auth0 gets the audience of a client token', async () => {
    const net = network({ named: 'https://acme.auth0.com' });
    await net.requestToken();
    expect(net.posts[0].audience).toBe(SERVER);
  });

  test.for([
    ['Okta', 'https://acme.okta.com', {}],
    ['Keycloak', ISSUER, { token_endpoint: `${ISSUER}/realms/a/protocol/openid-connect/token` }],
  ])('%s is named in the advice when no client can be registered', async ([name, named, metadata]) => {
    const refuse = () => Response.json({ error: 'forbidden' }, { status: 403 });
    const net = network({ named, metadata, pages: { [`${named}/register`]: refuse } });
    await expect(net.logIn()).rejects.toMatchObject(advises(`oauth.client_id. For ${name}`));
  });

  test.for([
    'https://login.microsoftonline.com.example',
    'https://login.microsoftonline.com@id.example',
    'https://id.example/accounts.google.com',
    'https://notauth0.com',
    'https://cognito-idp.s3.amazonaws.com',
    'https://cognito-idp.s3-us-west-2.amazonaws.com',
    'http://github.com',
    'https://github.com:8443',
  ])('%s is none of them', (url) => expect(providerOf(url)).toBeUndefined());
});

test("the configured issuer's own metadata wins over what the server claims about it", async () => {
  const claim = { issuer: ISSUER, token_endpoint: `${ISSUER}/realms/other/token` };
  const net = network({ named: 'https://mcp.example', metadata: claim, pages: metadataAt(ISSUER) });
  await net.logIn({ ...PRESET, issuer: ISSUER });
  expect(net.posts.map(({ url }) => url)).toEqual([`${ISSUER}/token`]);
});

test('a refresh sends no secret to an endpoint that the config does not name', () => {
  const at = (source) => ({
    authorizationServerUrl: source,
    authorizationServerMetadata: { issuer: ISSUER, token_endpoint: `${source}/token` },
  });
  expect(agreesWithConfig(at(ISSUER), { ...PRESET, issuer: ISSUER })).toBe(true);
  expect(agreesWithConfig(at('https://mcp.example'), { ...PRESET, issuer: ISSUER })).toBe(false);
  expect(agreesWithConfig(at('https://staging.example'), { ...PRESET, metadata_url: ISSUER })).toBe(false);
});
