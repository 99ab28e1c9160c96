/** The extension's manifest.json. Its format is described in MANIFEST.md of github.com/modelcontextprotocol/mcpb. */
export const manifest = ({ name, version, description, keywords, license }, platform) => ({
  manifest_version: '0.3',
  name,
  version,
  description,
  long_description: `${description}. It needs Node 22.14 or later on this computer, and downloads its search model (23 MB) from huggingface.co on first use.`,
  author: { name: 'The mcpfind contributors' },
  keywords,
  license,
  server: {
    type: 'node',
    entry_point: 'start.cjs',
    mcp_config: {
      command: 'node',
      args: ['${__dirname}/start.cjs'],
      env: { MCPFIND_CONFIG: '${user_config.config}', MCPFIND_NODE: '${user_config.node}' },
    },
  },
  // The config can expose a backend's tools beside mcpfind's own.
  tools_generated: true,
  // No version of Node is named, because start.cjs runs on any that Claude Desktop has, and finds its own.
  compatibility: { platforms: [platform] },
  user_config: {
    config: {
      type: 'file',
      title: 'Config file',
      description:
        'Lists your MCP servers. Leave it empty to use ~/.config/mcpfind/mcpfind.toml, which is made if it is missing.',
    },
    node: {
      type: 'file',
      title: 'Node',
      description: 'The program of Node 22.14 or later. Leave it empty unless mcpfind does not find it.',
    },
  },
});
