# An image of the gateway. docs/deploying.md says how to run it. The model's runtime needs glibc, so Alpine won't do.

FROM node:24-bookworm-slim AS build
WORKDIR /source
COPY . .
RUN npm ci && npm pack --pack-destination /tmp

FROM node:24-bookworm-slim
ENV MCPFIND_HOME=/var/lib/mcpfind MCPFIND_MODELS=/opt/mcpfind/models MCPFIND_CONFIG=/etc/mcpfind/mcpfind.toml
COPY --from=build /tmp/mcpfind-*.tgz /tmp/
# Indexing an empty config downloads the model, so that a container needs no access to its hub.
# hadolint ignore=DL3016
RUN npm install --global /tmp/mcpfind-*.tgz \
    && mkdir -p /etc/mcpfind \
    && echo '[proxy]' > "$MCPFIND_CONFIG" \
    && mcpfind index \
    && rm -r "$MCPFIND_HOME" /tmp/mcpfind-*.tgz \
    && install -d -m 700 -o node -g node "$MCPFIND_HOME" \
    && chown -R node:node /opt/mcpfind
USER node
WORKDIR /var/lib/mcpfind
EXPOSE 8080
HEALTHCHECK --interval=5s --timeout=5s --start-period=30s \
    CMD ["node", "-e", "fetch('http://127.0.0.1:8080/readyz').then(({ ok }) => process.exit(ok ? 0 : 1))"]
ENTRYPOINT ["mcpfind"]
CMD ["serve", "--http", "0.0.0.0:8080"]
