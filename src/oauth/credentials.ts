import type { OAuthClientInformationMixed, OAuthTokens } from '@modelcontextprotocol/client';
import type { ServerConfig } from '../config/server.js';
import { publicUrl } from '../protocol/fetch.js';
import { parseJson, stringifyJson } from '../protocol/json.js';
import type { LoginStore } from '../store/state.js';
import { asObject, digest } from '../util/objects.js';
import type { Challenge } from './challenge.js';
import type { IssuerMetadata } from './metadata.js';
import { targetOf } from './urls.js';

/** How a client shows its secret to the token endpoint. */
export type AuthMethod = 'post' | 'basic' | 'basic, not encoded';

/** The stored result of an OAuth login. */
export interface Login {
  version: 1;
  /** Only for a user of a gateway: it differs for each login, and stays when the tokens are renewed. */
  id?: string;
  /** The URL that the tokens are for. They are never sent to another URL, even if the config changes. */
  url: string;
  /** The issuer that was discovered at login. The refresh token is sent only to this issuer. */
  discovery: { authorizationServerUrl: string; authorizationServerMetadata: IssuerMetadata };
  resource?: string;
  /** The scopes that the login asked for, if the issuer needs them in each token request. */
  repeatedScope?: string;
  /** The client that mcpfind registered. Absent if the config sets a client (a preset client). */
  client?: OAuthClientInformationMixed;
  /** The id of the preset client used at login. A refresh never sends another preset client to this issuer. */
  presetId?: string;
  /** The method that the token endpoint last accepted. */
  authMethod?: AuthMethod;
  /** Only for client credentials: a hash of the settings with which the token was requested. */
  settingsHash?: string;
  tokens?: OAuthTokens;
  /** When to refresh the access token, which is shortly before it expires. */
  renewAt?: number;
  /** Scopes that the server asked for after the login. The next login requests them. */
  scopeWanted?: string;
}

type LoginKey = Pick<ServerConfig, 'scope' | 'name' | 'profile'>;

export const urlOf = (server: ServerConfig): string => publicUrl(targetOf(server).url);

/** The ids of a server's logins start with this. */
export const loginKeyOf = ({ scope, name, profile }: LoginKey): string => digest([scope, name, profile]);

const idOf = (server: ServerConfig, ending = 'json'): string =>
  [loginKeyOf(server), ...(server.user ? [digest(server.user)] : []), ending].join('.');

/** What all users of a server with `oauth.per_user` have in common. */
type SharedPart = 'client' | 'tools';

const sharedIdOf = (server: ServerConfig, part: SharedPart): string => `${loginKeyOf(server)}.${part}`;

function parse<T>(server: ServerConfig, json?: string): T | undefined {
  try {
    const stored = json && parseJson(json);
    return asObject(stored).url === urlOf(server) ? (stored as T) : undefined;
  } catch {
    // A damaged file means that a new login is needed.
    return undefined;
  }
}

/** Reads and changes servers' OAuth logins. */
export class Credentials {
  constructor(private readonly store: LoginStore) {}

  async read(server: ServerConfig): Promise<Login | undefined> {
    return parse(server, await this.store.read(idOf(server)));
  }

  /** Like `read`, before a new login. It throws if the new login could not be stored. */
  async readToReplace(server: ServerConfig): Promise<Login | undefined> {
    await this.store.requireWritable();
    return this.read(server);
  }

  /** Saves a challenge for the next login. Some servers challenge only tool calls, so the login itself gets none. */
  async saveChallenge(server: ServerConfig, challenge: Challenge): Promise<void> {
    const [id, json] = [idOf(server, 'challenge'), JSON.stringify({ ...challenge, url: urlOf(server) })];
    if (json !== (await this.store.read(id))) await this.store.update(id, async () => json);
  }

  async lastChallenge(server: ServerConfig): Promise<Challenge> {
    return parse<Challenge>(server, await this.store.read(idOf(server, 'challenge')).catch(() => undefined)) ?? {};
  }

  /** Replaces the login with the result of `change`. A lock allows one update at a time across all processes. */
  update(server: ServerConfig, change: (login: Login | undefined) => Promise<Login | undefined>): Promise<void> {
    return this.store.update(idOf(server), async (json) => {
      const before = parse<Login>(server, json);
      const after = await change(before);
      return after && after !== before ? JSON.stringify(after) : undefined;
    });
  }

  async readShared<T>(server: ServerConfig, part: SharedPart): Promise<T | undefined> {
    return parse(server, await this.store.read(sharedIdOf(server, part)));
  }

  updateShared<T>(
    server: ServerConfig,
    part: SharedPart,
    change: (value?: T) => Promise<T | undefined>,
  ): Promise<void> {
    return this.store.update(sharedIdOf(server, part), async (json) => {
      const before = parse<T>(server, json);
      const after = await change(before);
      return after && after !== before ? stringifyJson({ ...after, url: urlOf(server) }) : undefined;
    });
  }

  async forgetShared(server: ServerConfig): Promise<void> {
    for (const part of ['client', 'tools'] as const) await this.store.delete(sharedIdOf(server, part));
  }

  /** Deletes the login. Returns false if there was none. */
  forget(server: ServerConfig): Promise<boolean> {
    return this.store.delete(idOf(server));
  }
}
