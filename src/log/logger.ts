import { appendFileSync, renameSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { makePrivateFolder } from '../util/files.js';
import { BoundedMap } from '../util/objects.js';
import { percentEncoded, stripInvisible, truncate } from '../util/text.js';

const MAX_BYTES = 2 * 1024 * 1024;
const MAX_MESSAGE_CHARS = 8000;
const MAX_RECENT_SECRETS = 500;

/** Appends to the log file that all processes share. A full file is renamed to `.1`, replacing the previous `.1`. */
function appendToLog(path: string, line: string): void {
  try {
    const size = statSync(path, { throwIfNoEntry: false })?.size;
    if (size === undefined) makePrivateFolder(dirname(path));
    else if (size > MAX_BYTES) renameSync(path, `${path}.1`);
    appendFileSync(path, `${line}\n`, { mode: 0o600 });
  } catch {
    // A full disk must not fail the call that was being logged.
  }
}

export type Level = 'debug' | 'info' | 'warn' | 'error';

interface LoggerOptions {
  /** Without a file, nothing is kept. */
  file?: string;
  verbose?: boolean;
  /** Shows a message to the user. It gets warnings and errors, and with `verbose` all messages. */
  show?: (level: Level, message: string) => void;
}

/** Writes to the log file and to stderr. All logging goes through this class, which removes secrets first. */
export class Logger {
  readonly verbose: boolean;
  private secrets: string[] = [];
  private readonly recentSecrets = new BoundedMap<string, true>(MAX_RECENT_SECRETS);

  constructor(private readonly options: LoggerOptions) {
    this.verbose = options.verbose ?? false;
  }

  addSecrets(secrets: string[]): void {
    if (secrets.every((secret) => !secret || this.secrets.includes(secret))) return;
    // A server may print a secret as JSON, or as a part of a URL.
    const forms = secrets.flatMap((secret) => [
      secret,
      JSON.stringify(secret).slice(1, -1),
      encodeURIComponent(secret.toWellFormed()),
      percentEncoded(secret),
      ...secret.split(/\r?\n/),
    ]);
    // Longest first, or a secret that contains another would be left half visible.
    this.secrets = [...new Set([...this.secrets, ...forms])]
      .filter((secret) => secret.length >= 4)
      .sort((a, b) => b.length - a.length);
  }

  /** For a secret that may change with every request, such as a cookie. Only the latest ones are remembered. */
  addRecentSecret(secret: string): void {
    this.recentSecrets.set(secret, true);
  }

  /** Removes secrets and terminal control characters from text, such as a backend's stderr. */
  redact(text: string): string {
    const secrets = [...this.secrets, ...this.recentSecrets.keys()];
    return secrets.reduce((rest, secret) => rest.replaceAll(secret, '***'), stripInvisible(text));
  }

  debug(message: string): void {
    if (this.verbose) this.write('debug', message);
  }

  info(message: string): void {
    this.write('info', message);
  }

  warn(message: string): void {
    this.write('warn', message);
  }

  error(message: string): void {
    this.write('error', message);
  }

  private write(level: Level, message: string): void {
    const text = truncate(this.redact(message), MAX_MESSAGE_CHARS);
    // Later lines are indented, so that a backend's text can't look like a separate log entry.
    const entry = text.replaceAll('\n', '\n    ');
    if (this.options.file)
      appendToLog(this.options.file, `${new Date().toISOString()} ${process.pid} ${level} ${entry}`);
    if (this.verbose || level !== 'info') this.options.show?.(level, text);
  }
}
