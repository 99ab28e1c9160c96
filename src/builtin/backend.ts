import type { Backend } from '../backends/backend.js';
import { asObject } from '../util/objects.js';
import { readArguments } from './arguments.js';
import { confirmLogin } from './confirm-login.js';
import { loadSkill } from './load-skill.js';
import { logOut } from './log-out.js';
import { readResult } from './read-result.js';
import { runCode } from './run-code.js';
import { listServers, listTools, reloadServer } from './server-tools.js';
import type { BuiltinServices, BuiltinTool } from './tool.js';

const TOOLS: BuiltinTool<never>[] = [
  listServers,
  listTools,
  reloadServer,
  readResult,
  runCode,
  loadSkill,
  logOut,
  confirmLogin,
];

/** Creates the built-in `mcpfind` server. Its tools are searched and called like those of any other backend. */
export function builtinBackend(services: BuiltinServices): Backend {
  return {
    info: { era: 'modern', dialect: 'builtin', capabilities: { tools: {} }, stateless: true },
    list: async () => TOOLS.map((tool) => tool.definition),
    async request({ method, params }, caller, _definition, agent = 'default') {
      const tool = method === 'tools/call' && TOOLS.find((tool) => tool.definition.name === params?.name);
      return tool
        ? tool.run(readArguments(asObject(params?.arguments), tool.definition) as never, services, caller, agent)
        : {};
    },
    close: async () => {},
  };
}
