# The seven services on one machine. The secrets come from the environment or from .env;
# see docs/operate/deployment.md.
name: keyloom

x-environment: &environment
  PUBLIC_URL: ${PUBLIC_URL:-http://localhost:3000}
  CONSOLE_URL: ${CONSOLE_URL:-http://localhost:3001}
  RPC_PORT: '4000'
  CEREMONIES_RPC: ceremonies:4000
  # No service publishes a port, so only the gateway reaches them.
  TRUSTED_PROXIES: 10.0.0.0/8,172.16.0.0/12,192.168.0.0/16,fc00::/7
  OUTBOUND_ALLOW: ${OUTBOUND_ALLOW:-}
  FIDO_MDS_SOURCE: ${FIDO_MDS_SOURCE:-}
  KAFKA_BROKERS: kafka:9092

x-proxy:
  &proxy # Not the shell's own HTTPS_PROXY, which may name an address that a container cannot reach.
  HTTPS_PROXY: ${OUTBOUND_PROXY:-}
  HTTP_PROXY: ${OUTBOUND_PROXY:-}
  NO_PROXY: ${OUTBOUND_NO_PROXY:-}
  OUTBOUND_VIA_PROXY: ${OUTBOUND_VIA_PROXY:-}

x-hardened: &hardened
  read_only: true
  cap_drop: [ALL]
  security_opt: ['no-new-privileges:true']

x-service: &service
  <<: *hardened
  image: keyloom:0.3.0
  pull_policy: never
  restart: unless-stopped
  stop_grace_period: 30s
  depends_on:
    # A service reads its secrets when it starts, so it follows a change to them.
    migrate: { condition: service_completed_successfully, restart: true }
    kafka: { condition: service_healthy }
  healthcheck:
    test:
      - CMD
      - node
      - -e
      - fetch('http://127.0.0.1:' + process.env.PORT + '/readyz').then((r) => process.exit(+!r.ok))
    interval: 10s
    start_period: 60s

x-ready: &ready { condition: service_healthy }

services:
  postgres:
    image: postgres:18
    restart: unless-stopped
    environment:
      POSTGRES_USER: keyloom
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?see docs/operate/deployment.md}
    volumes: [postgres:/var/lib/postgresql]
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, keyloom]
      interval: 5s
      start_period: 60s

  kafka:
    image: apache/kafka:4.4.0
    restart: unless-stopped
    env_file: deploy/kubernetes/overlays/dev/kafka.env
    volumes: [kafka:/var/lib/kafka/data]
    healthcheck:
      test: [CMD, nc, -z, 127.0.0.1, '9092']
      interval: 5s
      start_period: 60s

  # It alone has the owner's secrets. It migrates, and writes each service's into that service's volume.
  migrate:
    <<: *hardened
    image: keyloom:0.3.0
    build: { context: ., dockerfile: deploy/Dockerfile }
    command: [prepare-compose, /credentials]
    environment:
      <<: [*environment, *proxy]
      MANAGEMENT_API_KEY: ${MANAGEMENT_API_KEY:?see docs/operate/deployment.md}
      MANAGEMENT_API_KEY_SECONDARY: ${MANAGEMENT_API_KEY_SECONDARY:-}
      MASTER_KEY: ${MASTER_KEY:?see docs/operate/deployment.md}
      MASTER_KEY_SECONDARY: ${MASTER_KEY_SECONDARY:-}
      DATABASE_URL: postgres://keyloom:${POSTGRES_PASSWORD:?see docs/operate/deployment.md}@postgres:5432/keyloom
      SEPARATE_ROLES: ${SEPARATE_ROLES:-auto}
    volumes:
      - owner-credentials:/credentials/owner
      - config-credentials:/credentials/config
      - sessions-credentials:/credentials/sessions
      - ceremonies-credentials:/credentials/ceremonies
      - step-up-credentials:/credentials/step-up
      - projection-credentials:/credentials/projection
      - webhooks-credentials:/credentials/webhooks
      - notices-credentials:/credentials/notices
    depends_on:
      postgres: { condition: service_healthy }

  config:
    <<: *service
    command: [serve, config]
    environment: { <<: *environment, KEYLOOM_ENV_FILE: /credentials/config/env }
    volumes: ['config-credentials:/credentials/config:ro']

  sessions:
    <<: *service
    command: [serve, sessions]
    environment: { <<: [*environment, *proxy], KEYLOOM_ENV_FILE: /credentials/sessions/env }
    volumes: ['sessions-credentials:/credentials/sessions:ro']

  ceremonies:
    <<: *service
    command: [serve, ceremonies]
    environment: { <<: [*environment, *proxy], KEYLOOM_ENV_FILE: /credentials/ceremonies/env }
    volumes: ['ceremonies-credentials:/credentials/ceremonies:ro']

  step-up:
    <<: *service
    command: [serve, step-up]
    environment: { <<: [*environment, *proxy], KEYLOOM_ENV_FILE: /credentials/step-up/env }
    volumes: ['step-up-credentials:/credentials/step-up:ro']

  projection:
    <<: *service
    command: [serve, projection]
    environment: { <<: *environment, KEYLOOM_ENV_FILE: /credentials/projection/env }
    volumes: ['projection-credentials:/credentials/projection:ro']

  webhooks:
    <<: *service
    command: [serve, webhooks]
    environment: { <<: [*environment, *proxy], KEYLOOM_ENV_FILE: /credentials/webhooks/env }
    volumes: ['webhooks-credentials:/credentials/webhooks:ro']

  notices:
    <<: *service
    command: [serve, notices]
    environment: { <<: [*environment, *proxy], KEYLOOM_ENV_FILE: /credentials/notices/env }
    volumes: ['notices-credentials:/credentials/notices:ro']

  gateway:
    <<: *hardened
    image: nginxinc/nginx-unprivileged:1.28-alpine
    restart: unless-stopped
    entrypoint: [sh, /etc/keyloom/start.sh]
    tmpfs: [/tmp]
    ports: ['3000:8080', '127.0.0.1:3001:8081']
    volumes:
      - ./deploy/gateway/start.sh:/etc/keyloom/start.sh:ro
      - ./deploy/gateway/nginx.conf:/etc/keyloom/nginx.conf:ro
      - ./deploy/gateway/upstreams.conf:/etc/keyloom/upstreams.conf:ro
      - ./deploy/gateway/listeners.conf:/etc/keyloom/listeners.conf:ro
      - ./deploy/gateway/site-compose.conf:/etc/keyloom/site.conf:ro
    depends_on:
      config: *ready
      sessions: *ready
      ceremonies: *ready
      step-up: *ready
      projection: *ready
      webhooks: *ready
      notices: *ready
    healthcheck:
      test: [CMD, wget, -qO-, 'http://127.0.0.1:8080/readyz']
      interval: 10s

volumes:
  postgres:
  kafka:
  owner-credentials:
  config-credentials:
  sessions-credentials:
  ceremonies-credentials:
  step-up-credentials:
  projection-credentials:
  webhooks-credentials:
  notices-credentials:
