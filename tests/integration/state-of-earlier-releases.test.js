// Every release must open the state that earlier releases stored. tests/released/make.js writes these fixtures.
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { connect as openDatabase } from '../../src/store/driver.js';
import {
  FORECAST,
  LEARNED_QUERY,
  moveTrustRecord,
  OTHERS,
  placeClock,
  placeServer,
  replaceInTexts,
  standIns,
} from '../released/place.js';
import { startGateway } from '../support/gateway.js';
import { protectedServer } from '../support/issuer.js';
import { ENCRYPTION_KEY, lacksPostgres } from '../support/postgres.js';
import { usePostgres } from '../support/state.js';
import { describe, expect, inProject, test } from '../support/test.js';

const VERSIONS = readdirSync(inProject('tests/released')).filter((name) => /^\d/.test(name));

describe.skipIf(process.platform === 'win32').for(VERSIONS)('the state that release %s stored', (version) => {
  async function restore(box, tools = [FORECAST, ...OTHERS]) {
    const parties = await protectedServer(box);
    cpSync(inProject(`tests/released/${version}`), box.root, { recursive: true });
    replaceInTexts(box.root, standIns(box, parties));
    moveTrustRecord(box);
    placeServer(box, tools);
    placeClock(box);
    // Usage history fades with age, so make the stored history recent.
    const now = Date.now();
    openDatabase(`${box.state}/state.db`)
      .exec(`UPDATE usage SET used_at = ${now}; UPDATE choices SET chosen_at = ${now}`)
      .close();
    return parties;
  }

  test('keeps its index, usage history, call log and trust', async ({ box }) => {
    await restore(box);
    const { stdout, stderr } = await box.run('search', LEARNED_QUERY, '--json', '--agent', 'planner');
    expect(stderr).not.toContain('warning');
    // The project's config asks for two hits, so two hits show that it is still trusted.
    expect(JSON.parse(stdout).map(({ name }) => name)).toEqual(['sunrise', expect.any(String)]);
    expect((await box.json('search', LEARNED_QUERY))[0].name).not.toBe('sunrise');
    const { agents } = await box.json('report', '--since', '2000-01-01');
    expect(agents).toContainEqual(expect.objectContaining({ name: 'planner', sessions: 1, searches: 3, calls: 3 }));
  });

  test('stays readable for that release, which may still be running', async ({ box }) => {
    await restore(box);
    const layoutOf = (name) => {
      const db = openDatabase(`${box.state}/${name}.db`);
      const tables = db.prepare('SELECT sql FROM sqlite_schema').pluck().all();
      const layout = [db.pragma('user_version', { simple: true }), ...tables];
      db.close();
      return layout;
    };
    const before = ['index', 'state'].map(layoutOf);
    await box.json('search', LEARNED_QUERY);
    expect(['index', 'state'].map(layoutOf)).toEqual(before.map((layout) => expect.arrayContaining(layout)));
  });

  test('keeps its pins and its secrets', async ({ box }) => {
    await restore(box, [{ ...FORECAST, description: 'Get the news' }, ...OTHERS]);
    await box.json('index', 'weather');
    expect(await box.json('review')).toMatchObject([
      { tool: 'forecast', differences: [{ before: FORECAST.description }] },
    ]);
    // Without the variable from the .env, this server would be disabled.
    expect((await box.json('call', 'clock', 'now')).isError).toBeUndefined();
  });

  test('keeps its login and its key', async ({ box }) => {
    const { issuer } = await restore(box);
    const [login] = readdirSync(`${box.state}/credentials`).filter((name) => name.endsWith('.json'));
    const { client, tokens } = JSON.parse(box.read(`${box.state}/credentials/${login}`));
    issuer.valid.set(tokens.access_token, 'read');
    // The token is due for renewal. With the issuer down, mcpfind keeps using the stored token.
    issuer.clients.set(client.client_id, undefined);
    issuer.failure = [503, {}];
    const [token] = /(?<=^MCP_KEY\w+=\W?)[\w-]+/m.exec(box.read(`${box.state}/.env`));
    const caller = await (await startGateway(box)).connect('SDK 1.x', { token });
    expect((await caller.call('remote', 'mirror')).isError).toBeUndefined();
  });

  describe.skipIf(lacksPostgres)('with PostgreSQL', () => {
    const postgres = usePostgres();

    test('is migrated whole, and only once', async ({ box }) => {
      await restore(box, [{ ...FORECAST, description: 'Get the news' }, ...OTHERS]);
      const url = await postgres().newDatabase();
      const source = readFileSync(`${box.state}/state.db`);
      const refusal = await box.run('migrate', '--to', url);
      expect(refusal).toMatchObject({ code: 1, stderr: expect.stringContaining('MCPFIND_ENCRYPTION_KEY') });

      box.write(`${box.state}/.env`, `${box.read(`${box.state}/.env`)}\nMCPFIND_ENCRYPTION_KEY="${ENCRYPTION_KEY}"\n`);
      const { copied, left } = await box.json('migrate', '--to', url);
      expect(left).toEqual({ configs: [], logins: 0 });
      expect(Object.keys(copied).filter((kind) => copied[kind] === 0)).toEqual(['results']);
      const config = `${box.state}/mcpfind.toml`;
      box.write(config, box.read(config).replace('[proxy]', `[proxy]\ndatabase_url = "${url}"`));
      expect(new Set(Object.values((await box.json('migrate')).copied))).toEqual(new Set([0]));
      expect(readFileSync(`${box.state}/state.db`).equals(source)).toBe(true);

      expect((await box.json('search', LEARNED_QUERY, '--agent', 'planner'))[0].name).toBe('sunrise');
      await box.json('call', 'weather', 'sunrise', '--agent', 'planner');
      const { agents } = await box.json('report', '--since', '2000-01-01');
      expect(agents).toContainEqual(expect.objectContaining({ name: 'planner', sessions: 1, searches: 3, calls: 4 }));
      expect(await box.json('review')).toMatchObject([{ tool: 'forecast' }]);
    });
  });

  test('can be uninstalled', async ({ box }) => {
    await restore(box);
    const servers = () => JSON.parse(box.read(`${box.home}/.cursor/mcp.json`)).mcpServers;
    expect(Object.keys(servers())).toEqual(['weather', 'mcpfind']);
    expect((await box.run('uninstall', '--yes')).code).toBe(0);
    expect(servers()).toEqual({ weather: placeServer(box, []), clock: placeClock(box) });
  });
});
