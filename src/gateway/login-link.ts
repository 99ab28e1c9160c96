import { randomBytes } from 'node:crypto';
import type { User } from '../backends/backend.js';

export const LINK_MINUTES = 10;
export const LINK_MS = LINK_MINUTES * 60_000;

/** What a link stands for. */
export interface Link {
  server: string;
  profile?: string;
  user: string;
  subject?: User;
  origin: string;
}

export const newSecret = (): string => randomBytes(32).toString('base64url');
