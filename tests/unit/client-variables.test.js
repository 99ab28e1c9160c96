import { expect, test } from 'vitest';
import { isClientVariable } from '../../src/config/client-variables.js';
import { gemini } from '../../src/setup/clients/gemini.js';

test.for([
  ['NPM_CONFIG_REGISTRY', 'https://nexus.example/repository/npm-group-internal/', true],
  ['NPM_CONFIG_REGISTRY', 'https://nexus.example/a1b2c3d4e5f6a7b8c9d0/npm/', false],
  ['PIP_INDEX_URL', 'https://ada:open-sesame@pypi.example/simple', false],
  ['JAVA_TOOL_OPTIONS', '-Xmx2g', true],
  ['JAVA_TOOL_OPTIONS', '-Ddb.passwd=x', false],
  ['JAVA_TOOL_OPTIONS', '-Dhttp.proxyPass=x', false],
])('%s=%s is passed on: %s', ([name, value, isPassed]) => {
  expect(isClientVariable(name, value)).toBe(isPassed);
});

test('Gemini CLI withholds a variable that has a token anywhere in its value', () => {
  const values = ['/usr/bin', 'Bearer eyJhbGciOiJ9.eyJzdWIiOiJ9.c2ln', '{"slack": "xoxb-1-a"}'];
  expect(values.map((value) => gemini.inherits('HEADER', value))).toEqual([true, false, false]);
});
