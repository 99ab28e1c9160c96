// The tables in PostgreSQL. Replicas of two releases share them during a rolling upgrade, so a migration may only add.
// JSON is kept as text, since `jsonb` refuses some strings that JSON allows. Times are milliseconds since 1970.

/** A migration's number is its position in the list, starting at 1. Don't edit a released one. */
export const MIGRATIONS = [
  [
    `CREATE TABLE mcpfind_records (
       kind text, id text, value text NOT NULL, expires_at timestamptz NOT NULL, PRIMARY KEY (kind, id)
     );
     CREATE INDEX ON mcpfind_records (expires_at);`,

    // A row holds the seconds in which a key made requests, and their number in each.
    `CREATE UNLOGGED TABLE mcpfind_rates (key text PRIMARY KEY, seconds bigint[] NOT NULL, counts int[] NOT NULL);
     CREATE FUNCTION mcpfind_take_rate(name text, wanted int, allowed bigint) RETURNS int LANGUAGE plpgsql AS $$
     DECLARE
       counted mcpfind_rates;
       now_ms bigint;
       used bigint;
     BEGIN
       INSERT INTO mcpfind_rates VALUES (name, '{}', '{}')
         ON CONFLICT (key) DO UPDATE SET key = excluded.key RETURNING * INTO counted;
       now_ms := extract(epoch FROM clock_timestamp()) * 1000;
       SELECT coalesce(sum(total), 0), array_agg(at ORDER BY at), array_agg(total ORDER BY at)
         INTO used, counted.seconds, counted.counts
         FROM (
           SELECT at, sum(count) AS total
           FROM unnest(counted.seconds || (now_ms / 1000), counted.counts || wanted) AS request (at, count)
           WHERE at >= now_ms / 1000 - 60 GROUP BY at
         ) AS recent;
       IF used > allowed THEN RETURN least(60000, (counted.seconds[1] + 61) * 1000 - now_ms); END IF;
       UPDATE mcpfind_rates SET seconds = counted.seconds, counts = counted.counts WHERE key = name;
       RETURN 0;
     END $$;`,

    // The last batch that each process has written, so that a batch that is sent again is not counted twice.
    'CREATE TABLE mcpfind_writers (id uuid PRIMARY KEY, batch bigint NOT NULL, wrote_at timestamptz NOT NULL);',

    `CREATE TABLE mcpfind_usage (
       id text PRIMARY KEY, agent text NOT NULL, scope text NOT NULL, server text NOT NULL, tool text NOT NULL,
       weight float8 NOT NULL, used_at bigint NOT NULL
     );
     CREATE INDEX ON mcpfind_usage USING hash (agent);
     CREATE INDEX ON mcpfind_usage (used_at);
     CREATE TABLE mcpfind_choices (
       id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, key text NOT NULL UNIQUE, agent text NOT NULL,
       model text NOT NULL, scope text NOT NULL, server text NOT NULL, tool text NOT NULL, query bytea NOT NULL,
       chosen_at bigint NOT NULL
     );
     CREATE INDEX ON mcpfind_choices USING hash (agent);`,

    `CREATE TABLE mcpfind_events (
       id bigint PRIMARY KEY, at bigint NOT NULL, scope text NOT NULL, agent text NOT NULL, kind text NOT NULL,
       server text, tool text, outcome text, ms float8, chars bigint NOT NULL, saved bigint NOT NULL, replica text
     );
     CREATE TABLE mcpfind_event_ids (last bigint PRIMARY KEY);
     INSERT INTO mcpfind_event_ids VALUES (0);`,

    'CREATE TABLE mcpfind_results (id text PRIMARY KEY, content text NOT NULL, saved_at timestamptz NOT NULL);',

    // The rows that `mcpfind migrate` has copied. For usage, the weight and the time that the row had then.
    'CREATE TABLE mcpfind_imported (id text PRIMARY KEY, weight float8, at bigint);',

    // A server's revision is new after each write. A tool's key is a hash, since its name may be any text.
    `CREATE TABLE mcpfind_pinned_servers (server text PRIMARY KEY, revision text NOT NULL);
     CREATE TABLE mcpfind_pins (
       id bigserial, server text, tool text, pin text NOT NULL, definition text, seen_definition text,
       PRIMARY KEY (server, tool)
     );
     CREATE TABLE mcpfind_replicas (id text PRIMARY KEY, seen_at timestamptz NOT NULL, proxies text NOT NULL);
     CREATE TABLE mcpfind_reloads (id bigserial, target text PRIMARY KEY);`,

    // A value is encrypted, and null after a logout. `claimed_by` names the process that is changing it.
    'CREATE TABLE mcpfind_logins (id text PRIMARY KEY, value text, changed_at bigint NOT NULL, claimed_by text);',
  ].join('\n'),
];
