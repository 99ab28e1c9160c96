import type { App } from '../app/app.js';
import type { Runtime, ServerMode } from '../server/mode.js';
import type { HttpSessions } from './sessions.js';

export interface EndpointOptions {
  /** Stands for the key and the path. It is the same on every replica. */
  id: string;
  app: App;
  runtime: Runtime;
  sessions: HttpSessions;
  mode(): Promise<ServerMode>;
}
