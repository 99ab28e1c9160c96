import type { VNode } from 'preact';
import type { Period, ProxyRow, ServerRow, Usage } from '../../../api-types.js';
import { Card, Empty } from '../../components/basics.js';
import { Segments } from '../../components/controls.js';
import { Page } from '../../components/page.js';
import { type Column, Table } from '../../components/table.js';
import { ago, duration, formatNumber } from '../../format.js';
import { useDashboard, useKeptState } from '../../hooks/dashboard.js';
import { usePolling, useQuery } from '../../hooks/query.js';
import { errorOf, FirstServer, ServerLink, ServerState } from '../servers/parts.js';
import { LatencyCard, SavedCard, Tiles } from './figures.js';

const PERIODS: Record<Period, string> = { minute: 'Minute', hour: 'Hour', day: 'Day', week: 'Week' };
const MODES = { stdio: 'stdio', daemon: 'Shared daemon', http: 'HTTP gateway' };

function ServersCard({ servers, usage }: { servers: ServerRow[]; usage?: Usage }): VNode {
  const figure = (title: string, text: (used: Usage['servers'][number]) => string): Column<ServerRow> => ({
    title,
    classes: 'number optional',
    cell: ({ name }) => usage?.servers.filter((used) => used.name === name).map(text)[0] ?? '–',
  });
  const columns: Column<ServerRow>[] = [
    { title: 'Server', cell: (server) => <ServerLink server={server} /> },
    { title: 'State', cell: (server) => <ServerState server={server} /> },
    { title: 'Tools', classes: 'number', cell: ({ tools }) => formatNumber(tools) },
    figure('Tokens', (used) => formatNumber(used.definition_tokens)),
    figure('Calls', (used) => formatNumber(used.calls)),
    figure('Failed', (used) => formatNumber(used.errors)),
    figure('Median', (used) => duration(used.p50)),
    figure('p95', (used) => duration(used.p95)),
  ];
  return (
    <Card title="Servers" aside="A ready server starts on its first call">
      <Table label="Servers" columns={columns} rows={servers} keyOf={({ name }) => name} below={errorOf} />
    </Card>
  );
}

function withCounts(names: string[]): string {
  const times = (name: string): number => names.filter((other) => other === name).length;
  return [...new Set(names)].map((name) => (times(name) > 1 ? `${name} ×${times(name)}` : name)).join(', ') || '–';
}

const PROXY_COLUMNS: Column<ProxyRow>[] = [
  {
    title: 'Proxy',
    cell: ({ mode, pid, host }) => (
      <>
        <strong>{MODES[mode]}</strong> <span class="muted">pid {host ? `${pid} on ${host}` : pid}</span>
      </>
    ),
  },
  { title: 'Clients', cell: ({ clients }) => withCounts(clients) },
  { title: 'Running servers', classes: 'optional', cell: ({ backends }) => withCounts(backends) },
  { title: 'Started', classes: 'number', cell: ({ started_at }) => ago(started_at) },
];

const ProxiesCard = ({ proxies }: { proxies: ProxyRow[] }): VNode => (
  <Card title="Running proxies">
    {proxies.length > 0 ? (
      <Table
        label="Running proxies"
        columns={PROXY_COLUMNS}
        rows={proxies}
        keyOf={({ host, pid, started_at }) => `${host} ${pid} ${started_at}`}
      />
    ) : (
      <Empty title="No proxy is running">
        One appears here when a client starts <code>mcpfind serve</code>.
      </Empty>
    )}
  </Card>
);

export function OverviewView(): VNode {
  const { api, overview } = useDashboard();
  const { servers, proxies } = overview;
  const [period, setPeriod] = useKeptState<Period>('period', 'day');
  const usage = useQuery(() => api('GET usage', { period }), [period]);
  usePolling(usage);
  const hasServers = servers.length > 0;

  return (
    <Page
      title="Overview"
      subtitle="Every running proxy of this config, and what it saves."
      controls={hasServers && <Segments label="Period" value={period} options={PERIODS} onChange={setPeriod} />}
      error={usage.error}
    >
      {hasServers ? (
        <>
          <Tiles servers={servers} usage={usage.data} />
          <div class="pair">
            <SavedCard usage={usage.data} period={period} />
            <LatencyCard usage={usage.data} period={period} />
          </div>
          <ServersCard servers={servers} usage={usage.data} />
        </>
      ) : (
        <FirstServer />
      )}
      <ProxiesCard proxies={proxies} />
    </Page>
  );
}
