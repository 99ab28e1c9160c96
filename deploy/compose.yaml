# Two replicas of the gateway, their database, and a balancer on port 8080. docs/deploying.md has the steps.

x-replica: &replica
  build: ..
  image: mcpfind:local
  pull_policy: never
  # It reaps the processes that a backend leaves behind.
  init: true
  restart: unless-stopped
  # Running calls get 30 seconds, and backends then get time to stop.
  stop_grace_period: 60s
  # The keys' tokens, the servers' secrets and MCPFIND_ENCRYPTION_KEY.
  env_file: .env
  environment:
    DATABASE_URL: postgres://mcpfind:${POSTGRES_PASSWORD:?Set it in deploy/.env}@database/mcpfind
    # It would come from the env file too, and a backend could then inherit it.
    POSTGRES_PASSWORD: ""
  volumes:
    - ./config:/etc/mcpfind:ro
  depends_on:
    database:
      condition: service_healthy

services:
  replica-1: *replica
  replica-2: *replica

  database:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: mcpfind
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set it in deploy/.env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "mcpfind"]
      interval: 2s
      retries: 30

  balancer:
    image: nginx:1.28
    restart: unless-stopped
    ports:
      - "127.0.0.1:8080:8080"
    volumes:
      - ./nginx.conf:/etc/nginx/conf.d/default.conf:ro
    depends_on:
      replica-1:
        condition: service_healthy
      replica-2:
        condition: service_healthy

volumes:
  database:
