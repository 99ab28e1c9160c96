// The keys of mcpfind.toml. `npm run docs` copies each key's comment into docs/configuration.md, so links in the
// comments are relative to docs/. Comments are used instead of zod's `describe()` because they cost no start-up time.

import * as z from 'zod';

/** The name of the built-in server, and of mcpfind's own entry in a client's config. */
export const BUILTIN_NAME = 'mcpfind';

// Each error message below completes the sentence "KEY in SECTION must be …", which `files/parse.ts` builds.

const text = (example: string): z.ZodString => z.string(`text in quotes, such as "${example}"`);
const flag = (): z.ZodBoolean => z.boolean('true or false, without quotes');
const amount = (what: string): z.ZodNumber => z.number(`${what}, 0 or more`).min(0);
const seconds = (): z.ZodNumber => amount('a number of seconds');
const count = (min: number, max: number): z.ZodNumber =>
  z.number(`a whole number from ${min} to ${max}`).int().min(min).max(max);

/** Also accepts numbers and booleans, as in `PORT = 8080`, and converts them to text. */
const scalar = z.union([z.string(), z.number(), z.boolean()], 'text in quotes').transform(String);
const list = (example: string) => z.array(scalar, `a list, such as [${example}]`);
const table = (example: string) => z.record(z.string(), scalar, `a table, such as { ${example} }`);

const onToolChange = z.enum(['flag', 'hold', 'ignore'], '"flag", "hold" or "ignore"');
const exposeDetail = z.enum(['full', 'short', 'signature'], '"full", "short" or "signature"');

export const MAX_RESULTS = 1000;

export const proxySchema = z.object({
  /** `"local"`, or `"openai"` for any API like OpenAI's. That API then receives tool descriptions and queries. */
  embedding_provider: z.enum(['local', 'openai'], '"local" or "openai"').default('local'),
  /**
   * A [model's](../models/README.md) name or folder. Changing it embeds everything again.
   * @default `"all-MiniLM-L6-v2"`; for `"openai"`, `"text-embedding-3-small"`
   */
  embedding_model: text('all-MiniLM-L6-v2').min(1).optional(),
  /** `false` uses `all-MiniLM-L6-v2` as published, without the [adapter](../models/README.md) for tool search. */
  embedding_adapter: flag().default(true),
  /** Seconds without a search before the local model's memory is freed. `0` keeps the model loaded. */
  model_idle_timeout: seconds().default(600),
  /** The key for the embeddings API. It is optional with another base URL. @default `"${OPENAI_API_KEY}"` */
  embedding_api_key: text('${OPENAI_API_KEY}').optional(),
  /**
   * The embeddings API's address. For Ollama, use `"http://localhost:11434/v1"`.
   * @default `"https://api.openai.com/v1"`
   */
  embedding_base_url: text('http://localhost:11434/v1').optional(),
  /** A [reranking endpoint](search.md#reranking). It receives queries, and the descriptions of the best candidates. */
  rerank_url: text('http://localhost:8000/v1/rerank').optional(),
  /** The model that the reranking endpoint is asked to use. */
  rerank_model: text('rerank-v3.5').optional(),
  /** The key for the reranking endpoint. */
  rerank_api_key: text('${RERANK_KEY}').optional(),
  /** How much an agent's usage history counts in a [search](search.md), from 0 (not at all) to 1. */
  mfu_boost_weight: z.number('a number from 0 to 1, such as 0.15').min(0).max(1).default(0.15),
  /** `false` keeps the usage history in memory only. */
  mfu_persist: flag().default(true),
  /** How many hits a search returns. */
  default_max_results: count(1, MAX_RESULTS).default(5),
  /** After this many days, a server's tool list is fetched again in the background. 0 means never. */
  refresh_days: amount('a number of days').default(7),
  /**
   * `"string"` declares `call_tool`'s `arguments` as JSON text, for models that reject an object without properties.
   * Gemini CLI [always gets this](clients.md#what-each-client-gets).
   */
  arguments_as: z.enum(['object', 'string'], '"object" or "string"').default('object'),
  /** If set, only these tools are [allowed](security.md#allow-ask-and-deny). Write each glob as `server/tool`. */
  allow: list('"github/get_*"').optional(),
  /** Tools that need the user's approval, as `server/tool` globs. */
  ask: list('"*/send_*"').default([]),
  /** Tools that are blocked, as `server/tool` globs. */
  deny: list('"*/delete_*"').default([]),
  /** `true` [asks for approval](security.md#allow-ask-and-deny) for each tool that is annotated as destructive. */
  ask_destructive: flag().default(false),
  /** `true` adds [`call_read_tool`](security.md#the-read-only-tool). */
  read_only_tool: flag().default(false),
  /** `"flag"`, `"hold"` or `"ignore"`: what happens to [changed tools](security.md#changed-tools). */
  on_tool_change: onToolChange.default('flag'),
  /** A result with more characters is [stored and previewed](context.md#big-results). 0 means never. */
  max_result_chars: amount('a number of characters').int().default(50_000),
  /** Tools that are [always listed](context.md#tools-that-are-always-listed), as `server/tool` globs. */
  expose: list('"github/get_issue"').default([]),
  /** How many of an agent's [most used tools](context.md#the-most-used-tools) are listed directly. */
  expose_most_used: count(0, 100).default(0),
  /** `"full"`, `"short"` or `"signature"`: how much detail the tools in `expose` are listed with. */
  expose_detail: exposeDetail.default('full'),
  /** `false` removes [`run_code`](code.md). */
  code_mode: flag().default(true),
  /** Folders that hold [skills](skills.md). */
  skills: list('"~/.claude/skills"').default([]),
  /** `true` serves all clients from one [daemon](sharing.md). */
  shared: flag().default(false),
  /** How many seconds the daemon keeps running after its last client has left. */
  shared_idle_timeout: seconds().default(300),
  /** The [profile](gateway.md#profiles) to use. */
  profile: text('work').min(1).optional(),
  /** A [gateway's](deploying.md#tls) address as its users reach it, without a path. @default From each request's `Host` */
  public_url: z
    .string('an address without a path, such as "https://mcp.example.com"')
    .refine((url) => /^https?:\/\/[^/?#@]+\/?$/i.test(url) && URL.canParse(url))
    .optional(),
  /** More `Host` names that a [gateway](gateway.md#host-and-origin) accepts. */
  allowed_hosts: list('"mcp.example.com"').default([]),
  /** More origins that a [gateway](gateway.md#host-and-origin) accepts. */
  allowed_origins: list('"https://app.example.com"').default([]),
  /** The [MCP Registry](adding.md#the-registry) that `registry search` and `add --registry` use. */
  registry_url: text('https://registry.example.com').min(1).default('https://registry.modelcontextprotocol.io'),
  /** `true` lets an admin key [change the config](dashboard.md#access) in a gateway's dashboard, and so run any program. */
  dashboard_edits: flag().default(false),
  /** A PostgreSQL database for the state that [replicas](replicas.md) share. @default SQLite files */
  database_url: text('${DATABASE_URL}').min(1).optional(),
  /** How many backends may run at once. */
  max_running: count(1, 10_000).default(20),
  /** Seconds that a call may be silent. Progress resets the timer, and a question to the user pauses it. */
  timeout: seconds().default(300),
  /** Seconds that a server has to start and list its tools. */
  startup_timeout: seconds().default(120),
  /** Seconds without a call before a backend is stopped. */
  idle_timeout: seconds().default(600),
});

export const oauthSchema = z.object(
  {
    /** The ID of a client that you have registered, or the URL of its metadata document. */
    client_id: text('my-client').optional(),
    /** That client's secret. */
    client_secret: text('${CLIENT_SECRET}').optional(),
    /** The scopes to request. @default Those that the server asks for */
    scopes: list('"read", "write"').optional(),
    /** The local port to which the browser returns after a login. @default Any free port */
    callback_port: count(1, 65_535).optional(),
    /** The loopback address to which the browser returns. @default `http://127.0.0.1:PORT/callback` */
    redirect_uri: text('http://localhost:8976/callback').optional(),
    /** `"client_credentials"` gets tokens [without a browser](oauth.md#without-a-browser). @default `"authorization_code"` */
    grant: z
      .enum(['authorization_code', 'client_credentials'], '"authorization_code" or "client_credentials"')
      .optional(),
    /** `true` gives each user of a gateway [their own login](user-logins.md). @default `false` */
    per_user: flag().optional(),
    /** With `per_user`, `false` skips the [proof that a link is the user's own](user-logins.md#a-forwarded-link). @default `true` */
    confirm_user: flag().optional(),
    /** The only issuer to use. @default The one that the server names */
    issuer: text('https://login.example.com').optional(),
    /** `true` logs in even if the issuer doesn't declare PKCE. @default `true` for known providers that have it */
    assume_pkce: flag().optional(),
    /** The value of the `resource` parameter, or `false` to send none. @default The server's address */
    resource: z.union([z.string(), z.boolean()], 'false, or text in quotes').optional(),
    /** More parameters for the login page, or with client credentials for the token request. */
    params: table('access_type = "offline"').optional(),
    /** The address of the issuer's metadata. @default Found by discovery */
    metadata_url: text('https://login.example.com/.well-known/openid-configuration').optional(),
    /** The issuer's login page. @default From the metadata */
    authorization_url: text('https://login.example.com/authorize').optional(),
    /** The issuer's token endpoint. @default From the metadata */
    token_url: text('https://login.example.com/token').optional(),
    /** The issuer's endpoint for registering a client. @default From the metadata */
    registration_url: text('https://login.example.com/register').optional(),
  },
  'a table, such as { client_id = "my-client" }',
);

export const inlineToolSchema = z.object({
  /** The tool's name. */
  name: text('get_order').min(1),
  /** What the tool does. A search finds the tool by this text. */
  description: text('Get an order by its id').default(''),
  /** The HTTP method. */
  method: text('GET').default('GET'),
  /** The path, which is added to `base_url`. Each `{name}` in it is a required argument. */
  path: text('/orders/{id}'),
  /** The other arguments, as a list of names or [a table](apis.md#endpoints-without-a-spec). */
  params: z.unknown().optional(),
});

export const serverSchema = z.object({
  /** A unique name. `mcpfind` is taken by the built-in server. */
  name: text('github').trim().min(1).max(100, 'at most 100 characters long'),
  /** Text that is searched along with the server's tools. */
  description: text('Our code and reviews').default(''),
  /** `false` turns the server off. */
  enabled: flag().default(true),
  /** The program to start. A bare name is looked up on the PATH, and then beside mcpfind's own Node. */
  command: text('npx').min(1).optional(),
  /** The program's arguments. */
  args: z.array(scalar, 'a list with each argument in quotes of its own, such as ["-y", "/My Files"]').default([]),
  /** Environment variables for the program. */
  env: table('TOKEN = "${TOKEN}"').default({}),
  /** Globs for the variables of mcpfind's own environment to pass on, such as `["AWS_*"]`. */
  inherit_env: list('"AWS_*"').default([]),
  /** The program's working directory. @default The same as mcpfind's */
  cwd: text('~/work').optional(),
  /** The address of a [remote server](remote.md). Use it in place of `command`. */
  url: text('https://example.com/mcp').min(1).optional(),
  /** HTTP headers to send to a remote server or an API. A gRPC server gets them as metadata. */
  headers: table('Authorization = "Bearer ${TOKEN}"').default({}),
  /** A table of [OAuth settings](#oauth-of-a-server) for a remote server, or a REST or GraphQL API. */
  oauth: oauthSchema.optional(),
  /** The file or URL of a [REST API's](apis.md) spec. Use it in place of `command`. */
  openapi: text('./billing.yaml').min(1).optional(),
  /** The URL of a [GraphQL API](apis.md#graphql), or its schema file. Use it in place of `command`. */
  graphql: text('https://example.com/graphql').min(1).optional(),
  /** The host and port of a [gRPC server](apis.md#grpc). Use it in place of `command`. */
  grpc: text('example.com:443').min(1).optional(),
  /** The gRPC server's `.proto` files. @default Asked of the server, by reflection */
  proto: list('"./api.proto"').optional(),
  /** `true` reaches the gRPC server without TLS. @default `false` */
  plaintext: flag().optional(),
  /** The file or URL of a [Postman collection](apis.md#postman). Use it in place of `command`. */
  postman: text('./collection.json').min(1).optional(),
  /** The file of a Postman environment. */
  postman_environment: text('./environment.json').min(1).optional(),
  /** Values for the collection's variables. They win over those of the environment. */
  variables: table('token = "${TOKEN}"').optional(),
  /** [Endpoints of a REST API that has no spec](apis.md#endpoints-without-a-spec), each as a `[[servers.tools]]` table. */
  tools: z.array(inlineToolSchema, 'tables that each start with [[servers.tools]]').optional(),
  /** The API's address. @default The address in the spec */
  base_url: text('https://api.example.com/v1').min(1).optional(),
  /** Query parameters to send to the REST API, such as an API key. */
  query: table('api_key = "${API_KEY}"').default({}),
  /** Seconds that a call to this server may be silent. @default From `[proxy]` */
  timeout: seconds().optional(),
  /** Seconds that this server has to start and list its tools. @default From `[proxy]` */
  startup_timeout: seconds().optional(),
  /** Seconds without a call before this server is stopped. @default From `[proxy]` */
  idle_timeout: seconds().optional(),
  /** If set, only the tools that match these globs are [allowed](security.md#allow-ask-and-deny). */
  allow: list('"get_*"').optional(),
  /** Globs for tools that need the user's approval. */
  ask: list('"send_*"').default([]),
  /** `false` runs tools that [demand approval themselves](security.md#tools-that-demand-approval) without a question. */
  ask_flagged: flag().default(true),
  /** Globs for tools that are blocked. */
  deny: list('"delete_*"').default([]),
  /** Globs for tools that count as read-only, even without the annotation. */
  read_only: list('"get_*"').default([]),
  /** What happens to this server's [changed tools](security.md#changed-tools). @default From `[proxy]` */
  on_tool_change: onToolChange.optional(),
  /** Globs for tools that are [always listed](context.md#tools-that-are-always-listed). */
  expose: list('"get_issue"').default([]),
  /** How much detail the tools in `expose` are listed with. @default From `[proxy]` */
  expose_detail: exposeDetail.optional(),
  /** Seconds for which the result of a read-only tool is [cached](context.md#for-each-server). */
  cache_ttl: seconds().default(0),
  /** `true` [shortens JSON results](context.md#for-each-server). */
  compact: flag().default(false),
  /** `true` answers a repeated call with [only what has changed](context.md#for-each-server). */
  delta: flag().default(false),
  /** `false` gives each client of a daemon or a gateway [its own process](sharing.md#which-backends-are-shared). */
  shared: flag().default(true),
  /**
   * `true` refuses every call that doesn't match the tool's schema, and `false` [checks](tools.md#how-calls-are-checked)
   * nothing. @default Only missing and misspelled arguments are refused
   */
  validate: flag().optional(),
  /** How many calls may run at once. 0 means no limit. */
  max_concurrent: amount('a number of calls').int().default(0),
  /** How many calls are allowed in a minute. 0 means no limit. */
  rate_limit: amount('a number of calls a minute').int().default(0),
});

export const KEY_NAME = /^[\w.@-]{1,64}$/;

export const keySchema = z.object({
  /** A unique name of up to 64 letters, digits, `_`, `.`, `@` and `-`. */
  name: z.string('up to 64 letters, digits, "_", ".", "@" and "-", in quotes').regex(KEY_NAME),
  /** The bearer token that the client sends. */
  token: text('${ADA_TOKEN}'),
  /** The profile that the key's clients use. */
  profile: text('work').optional(),
  /** If set, the key may use only these tools, as `server/tool` globs. */
  allow: list('"github/*"').optional(),
  /** Tools that the key may not use, as `server/tool` globs. */
  deny: list('"*/delete_*"').default([]),
  /** How many calls the key may make in a minute. 0 means no limit. */
  rate_limit: amount('a number of calls a minute').int().default(0),
  /** `true` lets the key open the dashboard, read all metrics and call `reload_server`. */
  admin: flag().default(false),
});

export const ruleSchema = z.object({
  /** The token's [claim](sign-in.md#rules) to look at, such as `"groups"` or `"realm_access.roles"`. */
  claim: text('groups').min(1),
  /** The rule matches if the claim is this value, or is a list that has it. `"*"` stands for any value. */
  value: scalar,
  /** The profile that these users get. */
  profile: text('work').optional(),
  /** If set, these users may use only these tools, as `server/tool` globs. */
  allow: list('"github/*"').optional(),
  /** Tools that these users may not use, as `server/tool` globs. */
  deny: list('"*/delete_*"').default([]),
  /** How many calls each of these users may make in a minute. 0 means no limit. */
  rate_limit: amount('a number of calls a minute').int().default(0),
  /** `true` lets these users use the dashboard, read all metrics and call `reload_server`. */
  admin: flag().default(false),
});

export const authSchema = z.object({
  /** The identity provider's address, as in the `iss` claim of its tokens. */
  issuer: text('https://login.example.com'),
  /** What a token's `aud` claim must name. With a list, any one entry is enough. */
  audience: z.preprocess(
    (value) => (typeof value === 'string' ? [value] : value),
    z.array(scalar, 'text in quotes, such as "https://mcp.example.com/mcp", or a list of such').min(1),
  ),
  /** The scopes that clients are told to ask for. To require one, use a rule. */
  scopes: z
    .array(z.string('a scope without spaces or quotes').regex(/^[!#-[\]-~]+$/), 'a list, such as ["mcp"]')
    .default([]),
  /** The claim that gives [a user's name](sign-in.md#users) its readable part, such as `"email"`. */
  name_claim: text('email').min(1).default('sub'),
  /** Who may do what, each as an [`[[auth.rules]]`](#authrules) table. The first rule that matches is used. */
  rules: z.array(ruleSchema, 'tables that each start with [[auth.rules]]').default([]),
});

export const profileSchema = z.object({
  /** The profiles that this one [builds on](gateway.md#building-on-other-profiles). */
  extends: list('"base", "work"').optional(),
  /** Globs for the folders in which this profile is used, if nothing else names a profile. */
  directories: list('"~/work/**"').optional(),
  /** The names of the servers to use. @default All */
  servers: list('"github", "jira"').optional(),
  /** If set, only these tools are allowed, as `server/tool` globs. */
  allow: list('"github/*"').optional(),
  /** Tools that are blocked, as `server/tool` globs. */
  deny: list('"*/delete_*"').default([]),
  /** A file of variables, which override the environment and the `.env`. */
  env_file: text('work.env').min(1).optional(),
});

export type InlineTool = z.output<typeof inlineToolSchema>;
export type AuthEntry = z.output<typeof authSchema>;
export type RuleEntry = z.output<typeof ruleSchema>;
export type KeyEntry = z.output<typeof keySchema>;
export type ProfileEntry = z.output<typeof profileSchema>;
export type ProxySettings = z.output<typeof proxySchema>;
export type ServerEntry = z.output<typeof serverSchema>;
export type OAuthSettings = z.output<typeof oauthSchema>;
