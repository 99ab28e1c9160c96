import { mapLeaves, mapValues } from '../util/objects.js';
import { type GraphQlLaunch, isApi, type Launch, type OpenApiLaunch } from './launch.js';
import type { Config } from './load.js';
import type { OAuthSettings } from './schema.js';

const MASK = '***';
const masked = (table: Record<string, string>): Record<string, string> => mapValues(table, () => MASK);
const maskedUrl = (url: string): string =>
  url.replace(/\/\/.*@|\?.*/g, (part) => (part[0] === '?' ? `?${MASK}` : `//${MASK}@`));

const maskedOAuth = (oauth?: OAuthSettings): object | undefined =>
  oauth && { ...oauth, client_secret: oauth.client_secret && MASK, params: oauth.params && masked(oauth.params) };

function specSettings(launch: OpenApiLaunch | GraphQlLaunch): object {
  if (launch.kind === 'graphql') return { graphql: launch.spec };
  const { spec, postman, tools } = launch;
  if (postman) return { postman: spec, postman_environment: postman.environment, variables: masked(postman.variables) };
  return tools ? { tools } : { openapi: spec };
}

function launchSettings(launch: Launch): object {
  if (launch.kind === 'stdio') {
    const { command, args, env, inheritEnv, cwd } = launch;
    return { command, args, env: masked(env), inherit_env: inheritEnv, cwd };
  }
  if (launch.kind === 'remote') {
    const { url, headers, oauth } = launch;
    return { url, headers: masked(headers), oauth: maskedOAuth(oauth) };
  }
  if (!isApi(launch)) return {};
  if (launch.kind === 'grpc') {
    const { address, proto, plaintext, headers } = launch;
    return { grpc: address, proto, plaintext, headers: masked(headers) };
  }
  return {
    ...specSettings(launch),
    base_url: launch.baseUrl,
    headers: masked(launch.headers),
    query: masked(launch.query),
    oauth: maskedOAuth(launch.oauth),
  };
}

/** Returns the active config with secrets masked, for `status --json`. `redact` hides secrets within other values. */
export function effectiveConfig(config: Config, redact: (text: string) => string): object {
  const { files, proxy, profile, profiles, keys, auth, embedding } = config;
  const redacted = (value: unknown): object =>
    mapLeaves(value, (leaf) => (typeof leaf === 'string' ? redact(leaf) : leaf)) as object;
  const servers = config.servers.map(
    ({
      launch,
      rules,
      scope,
      flags,
      fingerprint,
      poolKey,
      clientEnvironment,
      secrets,
      written,
      profile,
      ...settings
    }) => ({
      ...settings,
      ...redacted(launchSettings(launch)),
      ...rules,
      coversPromptsAndResources: undefined,
    }),
  );
  const address = embedding.provider === 'openai' ? maskedUrl(embedding.baseUrl) : undefined;
  return {
    files,
    profile: profile?.name,
    proxy: {
      ...proxy,
      embedding_model: embedding.model,
      embedding_base_url: address,
      rerank_url: proxy.rerank_url && maskedUrl(proxy.rerank_url),
      rerank_api_key: proxy.rerank_api_key && MASK,
      database_url: proxy.database_url && maskedUrl(proxy.database_url),
      registry_url: maskedUrl(proxy.registry_url),
      embedding_api_key: proxy.embedding_api_key && MASK,
    },
    servers,
    profiles,
    keys: keys.map((key) => ({ ...key, token: key.token && MASK })),
    auth,
  };
}
