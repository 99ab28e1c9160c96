import { readdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { App } from '../app/app.js';
import { modelToRunFor } from '../app/model-to-run.js';
import { messageOf } from '../errors/error.js';
import { knownQuirks } from '../protocol/client-quirks.js';
import { introductionOf } from '../server/dispatch.js';
import { exposedTools, hasExposedTools } from '../server/exposed-tools.js';
import { LIST_METHODS, page } from '../server/prompts-and-resources.js';
import { ownTools, proxyMode } from '../server/proxy-mode.js';
import { removeFile, writeAtomically } from '../util/files.js';
import { mapValues } from '../util/objects.js';
import { stripInvisible } from '../util/text.js';
import { catalogVersion, configDigest, readFiles, type Snapshot, snapshotPath, snapshotText } from './snapshot.js';

const CHECK_MS = 1000;
/** No reply from a snapshot of this size is too large for a client. */
const MAX_BYTES = 8 * 2 ** 20;
/** The full server runs at least this often, since it cleans up the index and marks its listings as used. */
const MAX_STANDBY_MS = 7 * 24 * 3_600_000;
const UNUSED_AFTER_MS = 4 * MAX_STANDBY_MS;

/** A pipe or a device may give other contents each time that it is read. */
function isStream(path: string): boolean {
  const stats = statSync(path, { throwIfNoEntry: false });
  return stats !== undefined && !stats.isFile() && !stats.isDirectory();
}

/** No file tells when the keychain, a database or the most used tools change. With a daemon, no process is on standby. */
function canBeSaved({ config }: App): boolean {
  const { keychain, database, proxy, watched } = config.current;
  return !(
    keychain ||
    database ||
    proxy.expose_most_used > 0 ||
    proxy.shared ||
    config.request.wrapped ||
    config.reloadError ||
    watched.some(isStream)
  );
}

function takeSnapshot(app: App, since: number): Snapshot {
  const { config, store, catalog, indexer, router, log } = app;
  const { watched, scopes, profile, warnings } = config.current;
  const databases = [store.index.path, store.state.path];
  return {
    files: watched,
    configDigest: configDigest(readFiles(watched)),
    introduction: introductionOf(proxyMode, config.current),
    tools: Object.fromEntries(knownQuirks().map((quirks) => [JSON.stringify(quirks), ownTools(config, quirks)])),
    exposes: hasExposedTools(config),
    catalog: {
      databases,
      // The version is read first, so that a change during the next lines makes the snapshot invalid.
      version: catalogVersion(store.standby, databases),
      until: Math.min(indexer.nextWorkAt(), since + MAX_STANDBY_MS),
      exposed: exposedTools(catalog).map(({ definition }) => definition),
      lists: mapValues(LIST_METHODS, (kind) =>
        page(
          router.list(kind).map(({ item }) => item),
          kind,
        ),
      ),
    },
    scopes,
    profile: profile?.name,
    warnings: warnings.map((warning) => stripInvisible(log.redact(warning))),
    model: modelToRunFor(config),
  };
}

function removeUnused(folder: string): void {
  for (const path of readdirSync(folder).map((name) => join(folder, name))) {
    if ((statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0) < Date.now() - UNUSED_AFTER_MS) removeFile(path);
  }
}

/** Saves the snapshot from which the next `mcpfind serve` with the same flags answers its handshake. */
export class SnapshotWriter {
  private readonly startedAt = Date.now();
  private seen: unknown[] = [];
  private written?: string;

  constructor(private readonly app: App) {}

  /** Saves now, and from then on after each change. */
  follow(): void {
    this.save();
    setInterval(() => this.save(), CHECK_MS).unref();
  }

  /** Does nothing if nothing has changed. A failure only makes the next start slower. */
  save(): void {
    const { app } = this;
    try {
      const state = [app.catalog.entries(), app.store.standby.catalogMark];
      if (!canBeSaved(app) || state.every((part, at) => part === this.seen[at])) return;
      const text = snapshotText(takeSnapshot(app, this.startedAt));
      // The files that were just hashed must be the ones that the config was loaded from.
      if (app.config.isOutdated) return;
      this.seen = state;
      if (text === this.written || Buffer.byteLength(text) > MAX_BYTES) return;
      const path = snapshotPath(app.config.request, '.');
      writeAtomically(path, text);
      if (!this.written) removeUnused(dirname(path));
      this.written = text;
    } catch (error) {
      app.log.debug(`Can't save the handshake for the next start: ${messageOf(error)}`);
    }
  }
}
