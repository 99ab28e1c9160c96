import { expect, test } from 'vitest';
import { resolveAuth } from '../../src/config/auth.js';
import { problemsIn } from '../../src/config/edit/problems.js';
import { parseConfigFile } from '../../src/config/files/parse.js';
import { ruleFor, userName } from '../../src/http/sign-in/claims.js';

test.for([
  ['groups', 'Site Admins', { groups: ['x', 'Site Admins'] }, true],
  ['groups', 'Admins', { groups: 'Site Admins' }, false],
  ['hd', 'example.com', { hd: 'example.com' }, true],
  ['scope', 'mcp', { scope: 'openid mcp' }, true],
  ['scp', 'mcp', { scp: ['mcp'] }, true],
  ['scp', 'mcp', { scp: 'mcp:read' }, false],
  ['https://example.com/roles', 'dev', { 'https://example.com/roles': ['dev'] }, true],
  ['resource_access.my.app.roles', 'dev', { resource_access: { my: {}, 'my.app': { roles: ['dev'] } } }, true],
  ['is_staff', 'true', { is_staff: true }, true],
  ['email', 'a@example.com', { email: 'a@example.com', email_verified: false }, false],
  ['email', 'a@example.com', { email: 'a@example.com', xms_edov: false }, false],
  ['sub', '*', { sub: 'ada' }, true],
  ['groups', '*', { groups: [] }, false],
  ['constructor.name', '*', {}, false],
])('%s = %s against %j: %s', ([claim, value, claims, matches]) => {
  expect(typeof ruleFor(claims, { rules: [{ claim, value }] })).toBe(matches ? 'object' : 'string');
});

test("a user whose groups were left out of the token doesn't fall through to a later rule", () => {
  const rules = [
    { claim: 'groups', value: 'interns' },
    { claim: 'sub', value: '*' },
  ];
  expect(ruleFor({ sub: 'ada', _claim_names: { groups: 'src1' } }, { rules })).toContain('too many');
});

test("a user's name is stable, since their stored data is under it, and is theirs alone", () => {
  const name = (sub, issuer = 'https://login.example.com') => userName({ sub }, { issuer, name_claim: 'sub' });
  expect(name('auth0|1/2')).toMatchInlineSnapshot(`"auth0_1_2#6f1d233c1da56502"`);
  expect(name('a', 'https://login.example.com/')).toBe(name('a'));
  expect(new Set([name('a/b'), name('a_b'), name('a_b', 'https://other.example.com')]).size).toBe(3);
});

const AUTH = '[auth]\nissuer = "https://login.example.com"\naudience = "mcp"\n';
const RULE = '[[auth.rules]]\nclaim = "groups"\nvalue = "staff"\n';

test.for([
  [`${AUTH}audiance = "x"`, 4, 'unknown key "audiance"'],
  [`${AUTH}${RULE}${RULE}denied = ["*"]`, 10, 'rule 2 of [auth] has the unknown key "denied"'],
  [`${AUTH}[[auth.rules]]\nclaim = "groups"`, 4, 'value in rule 1'],
  [`${AUTH}[auth.rules]\nclaim = "groups"`, 4, 'double brackets'],
  ['[auth]\nissuer = "https://login.example.com"', 1, 'audience in [auth] must be text in quotes'],
])('a mistake in [auth] is an error with its line: %#', ([text, line, message]) => {
  expect(problemsIn(text, 'c.toml')).toEqual([{ level: 'error', line, message: expect.stringContaining(message) }]);
});

test('[auth] needs https and its variables, and a project keeps the denials of a rule', () => {
  const layer = (text) => ({ ...parseConfigFile(text, 'c.toml'), path: 'c.toml', variables: { WHO: 'mcp' } });
  const resolve = (...texts) => resolveAuth(texts.map(layer), [], []);
  expect(() => resolve(AUTH.replace('https', 'http'))).toThrow('must be an https address');
  expect(() => resolve(AUTH.replace('"mcp"', '"${UNSET}"'))).toThrow('UNSET is not set');
  expect(() => resolve(`${AUTH}${RULE}profile = "none"`)).toThrow('none');
  expect(resolve(`${AUTH}${RULE}deny = ["a/*"]`, AUTH.replace('"mcp"', '"${WHO}"') + RULE)).toMatchObject({
    audience: ['mcp'],
    rules: [{ deny: ['a/*'] }],
  });
});
