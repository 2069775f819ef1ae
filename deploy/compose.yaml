# Set POSTGRES_PASSWORD and REDIS_PASSWORD first. They go into URLs, so use letters and digits:
#   printf 'POSTGRES_PASSWORD=%s\nREDIS_PASSWORD=%s\n' $(openssl rand -hex 24) $(openssl rand -hex 24) > .env
# compose.web.yaml adds the pages and the HTTP API.
name: pickline

x-pickline: &pickline
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  init: true
  environment:
    PICKLINE_DATABASE_URL: postgresql://pickline:${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}@postgres:5432/pickline
    PICKLINE_REDIS_URL: redis://:${REDIS_PASSWORD:?set REDIS_PASSWORD}@redis:6379/0
    PICKLINE_METRICS_HOST: 0.0.0.0

x-worker: &worker
  <<: *pickline
  restart: unless-stopped
  stop_grace_period: 30s
  healthcheck:
    test: [CMD, pickline, status, --local]
    interval: 30s
    timeout: 20s
    start_period: 120s
  depends_on:
    migrate: { condition: service_completed_successfully }
    redis: { condition: service_healthy }

services:
  postgres:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_USER: pickline
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes: ["postgres:/var/lib/postgresql/data"]
    ports: ["127.0.0.1:5432:5432"]
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, pickline]
      interval: 5s
      retries: 20

  redis:
    image: redis:7.4
    restart: unless-stopped
    command:
      - redis-server
      - --appendonly
      - "yes"
      - --maxmemory-policy
      - noeviction
      - --requirepass
      - ${REDIS_PASSWORD:?set REDIS_PASSWORD}
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set REDIS_PASSWORD}
    volumes: ["redis:/data"]
    ports: ["127.0.0.1:6379:6379"]
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 5s
      retries: 20

  migrate:
    <<: *pickline
    command: [migrate]
    healthcheck: { disable: true }
    depends_on:
      postgres: { condition: service_healthy }

  route:
    <<: *worker
    command: [worker, --queues, "route=2,stackup", --metrics-port, "9464"]

  search:
    <<: *worker
    command: [worker, --queues, "wave,batch,plan"]

  conveyor:
    <<: *worker
    command: [worker, --queues, conveyor]
    deploy: { replicas: 2 }

volumes:
  postgres:
  redis:
