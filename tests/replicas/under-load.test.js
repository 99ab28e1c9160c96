import { setTimeout as sleep } from 'node:timers/promises';
import { gatewayAt, HTTP_CLIENTS } from '../support/gateway.js';
import { lacksNginx, startBalancer } from '../support/nginx.js';
import { freePort, lacksPostgres } from '../support/postgres.js';
import { startReplica } from '../support/replicas.js';
import { usePostgres } from '../support/state.js';
import { describe, expect, test, textOf } from '../support/test.js';

const TOKEN = 'a-token-that-is-long-enough';
const CLIENTS = 12;
const NAMES = ['a', 'b', 'c'];
const ASK = { method: 'elicitation/create', params: { requestedSchema: { type: 'object', properties: {} } } };

/** Clients of both eras make tagged calls without a pause. Every tenth call asks a question, whose answer is its tag. */
class Load {
  calls = [];
  phase = 'start';
  #isRunning = true;

  async start(balancer) {
    const kinds = Object.keys(HTTP_CLIENTS);
    const prepare = (client) => {
      const answer = async ({ params }) => ({ action: 'accept', content: { tag: params.message } });
      if (client.getProtocolEra) client.setRequestHandler('elicitation/create', answer);
      else client.fallbackRequestHandler = answer;
    };
    const options = (at) => ({ token: TOKEN, name: `client-${at}`, capabilities: { elicitation: {} }, prepare });
    const clients = await Promise.all(
      Array.from({ length: CLIENTS }, (_, at) => balancer.connect(kinds[at % 2], options(at))),
    );
    this.working = clients.map((client, at) => this.#work(client, at));
  }

  /** Runs `action` under load, and goes on until enough further calls have succeeded. Returns the phase's calls. */
  async during(phase, action) {
    this.phase = phase;
    await action();
    const from = this.calls.length;
    await expect.poll(() => this.calls.slice(from).filter(({ answer }) => answer).length).toBeGreaterThan(150);
    this.phase = `after ${phase}`;
    const calls = this.calls.filter((call) => call.phase === phase);
    await Promise.all(calls.map(({ done }) => done));
    return calls;
  }

  async stop() {
    this.#isRunning = false;
    await Promise.all(this.working);
  }

  async #work(client, at) {
    for (let round = 0; this.#isRunning; round++) {
      const call = { tag: `${at}/${round}`, phase: this.phase };
      this.calls.push(call);
      call.done = this.#make(client, call, round % 10 === 9).catch((error) => Object.assign(call, { error }));
      await call.done;
      if (call.error) await sleep(20);
    }
  }

  async #make(client, call, asks) {
    const { tag } = call;
    const [server, tool, args] = asks
      ? ['own', 'ask', { ...ASK, params: { ...ASK.params, message: tag }, tag }]
      : ['shared', 'wait', { ms: 30, tag }];
    const result = await client.call(server, tool, args);
    if (result.isError) throw new Error(textOf(result));
    const value = JSON.parse(result.content[0].text);
    if (value.error) throw new Error(value.error.message);
    call.answer = asks ? value.content.tag : value.tag;
  }
}

describe.skipIf(lacksPostgres || lacksNginx)('three replicas behind nginx', () => {
  const postgres = usePostgres();

  test('double and cross no call when a replica is killed, all restart in turn, and the database restarts', {
    timeout: 400_000,
  }, async ({ box }) => {
    const proxy = { database_url: await postgres().newDatabase(), max_running: 50 };
    // With a backend for each client, it is always clear whom a question is for.
    const servers = [box.scripted('shared'), box.scripted('own', {}, { shared: false })];
    const config = { proxy, servers, keys: [{ name: 'ada', token: TOKEN, rate_limit: 1_000_000 }] };
    const ports = await Promise.all(NAMES.map(freePort));
    const start = (at) => startReplica(box, NAMES[at], config, String(ports[at]));
    const replicas = await Promise.all(NAMES.map((_, at) => start(at)));
    const { origin, stop } = await startBalancer(ports);
    box.onDispose(stop);
    const restart = async (at, signal) => {
      replicas[at].child.kill(signal);
      const exit = await replicas[at].child.exited;
      replicas[at] = await start(at);
      return exit;
    };
    const readiness = () => Promise.all(replicas.map(async (replica) => (await replica.send('/readyz')).status));
    const errorsIn = (calls) => calls.flatMap(({ error }) => error?.message ?? []);
    const load = new Load();
    await load.start(gatewayAt(box, origin));

    expect(errorsIn(await load.during('calm', () => {}))).toEqual([]);
    const killed = await load.during('kill', () => restart(1, 'SIGKILL'));
    const rolling = await load.during('rolling restart', async () => {
      for (const at of NAMES.keys()) expect(await restart(at, 'SIGTERM')).toBe(0);
    });
    const outage = await load.during('outage', async () => {
      await postgres().stop('immediate');
      await expect.poll(readiness).toEqual([503, 503, 503]);
      const from = load.calls.length;
      await expect.poll(() => load.calls.slice(from).filter(({ answer }) => answer).length).toBeGreaterThan(20);
      await postgres().start();
      await expect.poll(readiness).toEqual([200, 200, 200]);
    });
    const recovered = await load.during('recovered', () => {});
    await load.stop();

    expect(errorsIn([...rolling, ...recovered])).toEqual([]);
    // The SDK's own timeout would mean that a call got neither an answer nor an error.
    expect(errorsIn([...killed, ...outage]).filter((message) => /timed out/i.test(message))).toEqual([]);
    expect(load.calls.filter(({ tag, answer }) => answer && answer !== tag)).toEqual([]);
    const ran = ['shared', 'own']
      .flatMap((name) => box.received(name, 'tools/call'))
      .map(({ params }) => params.arguments.tag);
    const distinct = new Set(ran);
    expect(distinct.size).toBe(ran.length);
    expect(load.calls.filter(({ tag, answer }) => answer && !distinct.has(tag))).toEqual([]);
  });
});
