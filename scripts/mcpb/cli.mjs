import { tmpdir } from 'node:os';
import { npm } from '../scratch.mjs';

/** Runs the official MCPB command as `npx` would, so that only those who make a bundle download it. */
export const mcpb = (...args) => npm(['exec', '--yes', '--', '@anthropic-ai/mcpb@2.1.2', ...args], { cwd: tmpdir() });
