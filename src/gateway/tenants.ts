import type { AppLease, AppRegistry } from '../app/app-registry.js';
import type { ConfigRequest } from '../config/load.js';
import type { Incoming } from '../http/listener.js';
import type { Event } from '../store/events.js';
import { getOrCreate } from '../util/objects.js';
import type { Access } from './authenticator.js';
import type { Metrics } from './metrics.js';
import { Tenant } from './tenant.js';

const SWEEP_MS = 1000;

interface Member {
  tenant: Tenant;
  /** The access that lasts longest, of those that the tenant was used with. */
  access: Access;
  openResponses: number;
}

/** A key, or all the users of one rule. They share an app, so that a further user costs little. */
interface Group {
  lease: AppLease;
  members: Map<string | undefined, Member>;
  close(): void;
}

/** Holds the tenant of each key and each signed-in user, for as long as it is needed and allowed. */
export class Tenants {
  /** By the name of the key or the rule. On a gateway that is open to all, the only name is ''. */
  private readonly groups = new Map<string, Group>();
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly registry: AppRegistry,
    private readonly request: ConfigRequest,
    private readonly metrics: Metrics,
    private readonly agent?: string,
  ) {}

  get all(): Tenant[] {
    return [...this.groups.values()].flatMap(({ members }) => [...members.values()].map(({ tenant }) => tenant));
  }

  /** The number of sessions of each key and each rule. */
  get sessionCounts(): [string, number][] {
    return [...this.groups].map(([name, { members }]) => [
      name,
      [...members.values()].reduce((sum, { tenant }) => sum + tenant.sessions.size, 0),
    ]);
  }

  /** Returns the tenant for a request, and keeps it at least until the response has ended. */
  use(access: Access, { ended }: Incoming): Tenant {
    const { grant, key, user, expiresAt = Infinity } = access;
    const name = grant?.name ?? '';
    const { lease, members } = getOrCreate(this.groups, name, () => this.openGroup(name));
    const member = getOrCreate(members, key, () => ({
      tenant: new Tenant(lease.app, { agent: this.agent, key, user }),
      access,
      openResponses: 0,
    }));
    if (user) {
      if (expiresAt >= (member.access.expiresAt ?? 0)) member.access = access;
      this.timer ??= setInterval(() => this.sweep(), SWEEP_MS).unref();
      member.openResponses++;
      void ended.then(() => member.openResponses--);
    }
    return member.tenant;
  }

  /** Closes the tenants that have lost their access, including their open streams, and reloads the others' config. */
  applyConfigChange(): void {
    for (const group of this.groups.values()) {
      for (const [key, { access }] of group.members) if (!access.isCurrent()) this.drop(group, key);
      if (group.members.size === 0) group.close();
      else group.lease.app.config.refresh();
    }
  }

  close(): void {
    clearInterval(this.timer);
    for (const group of this.groups.values()) group.close();
  }

  private openGroup(name: string): Group {
    const lease = this.registry.lease({ ...this.request, key: name || undefined });
    const count = (event: Event): void => this.metrics.observe(name, event);
    lease.app.callLog.on('event', count);
    const close = (): void => {
      this.groups.delete(name);
      lease.app.callLog.off('event', count);
      for (const key of group.members.keys()) this.drop(group, key);
      lease.release();
    };
    const group: Group = { lease, members: new Map(), close };
    return group;
  }

  /** A user whose token has expired keeps their sessions, since a refreshed token continues them. */
  private sweep(): void {
    const now = Date.now();
    for (const group of this.groups.values()) {
      for (const [key, { tenant, access, openResponses }] of group.members) {
        if (access.expiresAt === undefined) continue;
        if (openResponses === 0 && tenant.sessions.size === 0) this.drop(group, key);
        else if (access.expiresAt <= now) tenant.cutStreams();
      }
    }
  }

  private drop({ members }: Group, key: string | undefined): void {
    members.get(key)?.tenant.close();
    members.delete(key);
  }
}
