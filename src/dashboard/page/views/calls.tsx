import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { CallRow, Calls, ServerRow } from '../../api-types.js';
import { Badge, Card, Empty, ErrorText, ToolName } from '../components/basics.js';
import { Button, ServerSelect } from '../components/controls.js';
import { Icon } from '../components/icon.js';
import { Log } from '../components/log.js';
import { Page } from '../components/page.js';
import { type Column, Table } from '../components/table.js';
import { duration, formatNumber, formatTime, plural } from '../format.js';
import { useDashboard } from '../hooks/dashboard.js';
import { usePolling, useQuery } from '../hooks/query.js';
import { serverUrl } from '../route.js';

const MAX_CALLS = 200;

function Failure({ call: { id, server } }: { call: CallRow }): VNode {
  const { api, overview } = useDashboard();
  const failure = useQuery(() => api('POST failure', { id }));
  // A proxy writes its log in batches, so the lines may arrive after the call.
  usePolling(failure);
  if (!failure.data) return <ErrorText error={failure.error} />;
  const { reason, replica, lines } = failure.data;
  const whyNot = replica
    ? `The reason is in the server log of the replica that ran this call, on ${replica}. Run "mcpfind logs ${server}" there.`
    : "The log doesn't have this call's reason.";
  return (
    <div class="stack">
      {reason ? <pre class="failure">{reason}</pre> : <p class="muted">{whyNot}</p>}
      {lines.length > 0 && <Log label={`Output of ${server} during the call`} lines={lines} />}
      {overview.servers.some(({ name }) => name === server) && (
        <a class="link" href={serverUrl(server)}>
          All logs of {server}
        </a>
      )}
    </div>
  );
}

function InFlight({ servers }: { servers: ServerRow[] }): VNode {
  const badges = servers
    .filter(({ in_flight }) => in_flight > 0)
    .map(({ name, in_flight }) => (
      <Badge key={name} tone="accent">
        {name}: {in_flight} in flight
      </Badge>
    ));
  return <>{badges.length > 0 ? badges : 'None in flight'}</>;
}

function CallsTable({ calls }: { calls: CallRow[] }): VNode {
  const [openId, setOpenId] = useState<number>();

  function outcomeOf({ id, outcome, failed }: CallRow): VNode {
    const text = outcome.replaceAll('_', ' ');
    if (!failed) return <Badge tone={outcome === 'ok' ? 'good' : 'plain'}>{text}</Badge>;
    return (
      <Button class="badge bad" aria-expanded={id === openId} onClick={() => setOpenId(id === openId ? undefined : id)}>
        {text}
        <Icon name="expand" />
      </Button>
    );
  }

  const columns: Column<CallRow>[] = [
    { title: 'Time', classes: 'time', cell: ({ at }) => formatTime(at) },
    { title: 'Tool', cell: ({ server, tool }) => <ToolName server={server} tool={tool} /> },
    { title: 'Agent', classes: 'optional', cell: ({ agent }) => agent },
    { title: 'Outcome', cell: outcomeOf },
    { title: 'Characters', classes: 'number optional', cell: ({ chars }) => formatNumber(chars) },
    { title: 'Duration', classes: 'number optional', cell: ({ ms }) => duration(ms) },
  ];
  const below = (call: CallRow): VNode | false => call.id === openId && <Failure call={call} />;
  return <Table label="Calls" columns={columns} rows={calls} keyOf={({ id }) => id} below={below} />;
}

export function CallsView(): VNode {
  const { api, overview } = useDashboard();
  const [server, setServer] = useState('');
  const [isFailedOnly, setFailedOnly] = useState(false);
  const [isPaused, setPaused] = useState(false);
  const log = useQuery<Calls>(async (known = { cursor: 0, calls: [] }) => {
    const { cursor, calls } = await api('GET calls', { after: known.cursor });
    // A cursor that goes back means that the log has started again.
    return { cursor, calls: [...calls, ...(cursor < known.cursor ? [] : known.calls)].slice(0, MAX_CALLS) };
  });
  usePolling(log, !isPaused);
  const calls = log.data?.calls ?? [];
  const shown = calls.filter((call) => (!server || call.server === server) && (call.failed || !isFailedOnly));

  const controls = (
    <>
      <ServerSelect servers={overview.servers} value={server} onChange={setServer} />
      <Button aria-pressed={isFailedOnly} onClick={() => setFailedOnly(!isFailedOnly)}>
        Failed only
      </Button>
      <Button aria-pressed={isPaused} onClick={() => setPaused(!isPaused)}>
        Pause
      </Button>
    </>
  );
  return (
    <Page
      title="Calls"
      subtitle="Finished calls from every proxy. Open a failed call to see why it failed."
      controls={controls}
      error={log.error}
    >
      {log.data && (
        <Card title="Latest calls" aside={<InFlight servers={overview.servers} />}>
          {shown.length > 0 ? (
            <CallsTable calls={shown} />
          ) : calls.length > 0 ? (
            <Empty title="No matching calls">
              None of the latest {plural(calls.length, 'call')} matches the filters.
            </Empty>
          ) : (
            <Empty title="No calls yet">They appear here as agents make them.</Empty>
          )}
        </Card>
      )}
    </Page>
  );
}
