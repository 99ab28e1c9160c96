import type { App } from '../app/app.js';
import type { BackendInfo, BackendListing } from '../backends/backend.js';
import type { UserHooks } from '../backends/pool/pool.js';
import { addUserTools, userTools } from '../catalog/user-tools.js';
import type { ServerConfig } from '../config/server.js';
import { hasCode, McpfindError } from '../errors/error.js';
import { publicOrigin } from '../http/guard.js';
import type { HttpResponse, Incoming } from '../http/listener.js';
import { loginKeyOf } from '../oauth/credentials.js';
import { ignore } from '../util/async.js';
import { BoundedMap } from '../util/objects.js';
import type { Access } from './authenticator.js';
import { LINK_MINUTES, LINK_MS, type Link, newSecret } from './login-link.js';

const MAX_USERS = 100_000;

/** Gives each user of a server with `oauth.per_user` a link to log in, and keeps the replicas in step about it. */
export class UserLogins implements UserHooks {
  /** It is kept for each user, so that one user's Host header never gets into another's link. */
  private readonly visitors = new BoundedMap<string, Pick<Link, 'origin' | 'subject'>>(MAX_USERS);
  /** The id of the login that each user's connection to a server was last used with. */
  private readonly loginIds = new BoundedMap<string, string | undefined>(MAX_USERS);

  constructor(private readonly root: App) {
    const { pool, store, credentials } = root;
    pool.users = this;
    store.bus.subscribe<{ login: string; user: string }>('user login', ({ login, user }) =>
      this.disconnect(login, user),
    );
    store.bus.subscribe<{ login: string }>('user tools', ({ login }) => {
      const server = pool.servers().find((server) => loginKeyOf(server) === login);
      if (server)
        userTools(credentials, server).then((all) => all && pool.emit('listing', server, Promise.resolve(all)), ignore);
    });
  }

  async route(incoming: Incoming): Promise<HttpResponse> {
    const { loginRoute } = await import('./login-routes.js');
    return loginRoute(incoming, { root: this.root, logins: this });
  }

  async confirm(code: string, user?: string): Promise<string | undefined> {
    const { confirmCode } = await import('./login-proof.js');
    return confirmCode(this.root.store.records, code, user);
  }

  /** Notes how a user reaches the gateway, and who they are at the identity provider. */
  note(incoming: Incoming, { key: user, user: subject }: Access): void {
    if (user) this.visitors.set(user, { origin: publicOrigin(incoming, this.root.config.current.proxy), subject });
  }

  async loginNeeded({ name, profile, user = '' }: ServerConfig, cause: McpfindError): Promise<McpfindError> {
    const { store, log } = this.root;
    const visitor = this.visitors.get(user);
    if (!visitor) return cause;
    const { origin, subject } = visitor;
    const id = newSecret();
    // The error goes into the server's log too, whose readers must not be able to use the link.
    log.addRecentSecret(id);
    await store.records.put('login link', id, { server: name, profile, user, subject, origin } satisfies Link, LINK_MS);
    const step = `Ask the user to open this link, and then try again. It is only for them, and works once, for ${LINK_MINUTES} minutes:`;
    return new McpfindError('login_required', `${cause.message} ${step} ${origin}/oauth/link/${id}`);
  }

  async followLogin(server: ServerConfig): Promise<void> {
    const login = await this.root.credentials.read(server);
    const [key, id] = [`${server.poolKey} ${server.user}`, login?.tokens && login.id];
    if (this.loginIds.get(key) !== id) this.root.pool.reset(server);
    this.loginIds.set(key, id);
  }

  async addUserListing(server: ServerConfig, listing: BackendListing): Promise<BackendListing | undefined> {
    const { listings } = this.root.store;
    const all = await this.addTools(server, listing);
    const indexed = listings.info<BackendInfo>(listings.find(server.fingerprint)?.id ?? 0);
    return all.info.usersRevision === indexed?.usersRevision ? undefined : all;
  }

  async withUserTools(server: ServerConfig, listing: Promise<BackendListing>): Promise<BackendListing> {
    try {
      const own = await listing;
      const all = await this.addTools(server, own).catch(() => own);
      return { ...own, tools: all.tools, info: { ...own.info, usersRevision: all.info.usersRevision } };
    } catch (error) {
      const all = hasCode(error, 'login_required') && (await userTools(this.root.credentials, server).catch(ignore));
      if (all) return all;
      throw error;
    }
  }

  async logOut(server: ServerConfig): Promise<boolean> {
    const hadLogin = await this.root.credentials.forget(server);
    await this.loginChanged(server);
    return hadLogin;
  }

  /** A session and its cached results belong to one account, so they end with its login, on every replica. */
  async loginChanged(server: ServerConfig): Promise<void> {
    const [login, user = ''] = [loginKeyOf(server), server.user];
    this.disconnect(login, user);
    await this.root.store.bus.publish('user login', { login, user });
  }

  private async addTools(server: ServerConfig, listing: BackendListing): Promise<BackendListing> {
    const { all, hasChanged } = await addUserTools(this.root.credentials, server, listing);
    if (hasChanged) void this.root.store.bus.publish('user tools', { login: loginKeyOf(server) });
    return all;
  }

  private disconnect(login: string, user: string): void {
    const { pool } = this.root;
    for (const server of pool.servers()) if (loginKeyOf(server) === login) pool.reset({ ...server, user });
  }
}
