# gpmbridge arranged as in production, with the emulator for GPM and a sample backend: docker compose up --build
#
#   Shop         http://gpm.localhost:8090
#   Console      http://127.0.0.1:8081   (the token is ADMIN_TOKEN, below)
#   Sample app   http://127.0.0.1:8070
#   Temporal UI  http://127.0.0.1:8233
#   Prometheus   http://127.0.0.1:9090
#   Grafana      http://127.0.0.1:3001
#
# Its secrets are public, so every port is published on loopback only. It has not been run under Docker: the tests
# validate this file, and run gpmbridge's commands and settings from it as separate processes.

x-secrets: &secrets
  ADMIN_TOKEN: compose-admin-token-not-a-secret
  WEBHOOK_SECRET: whsec_Y29tcG9zZS13ZWJob29rLW5vdC1hLXNlY3JldA==

x-gpmbridge: &gpmbridge
  build: {context: ., target: gpmbridge}
  environment:
    <<: *secrets
    GPMBRIDGE_CONFIG: /etc/gpmbridge/gpmbridge.yaml
  volumes: ["./deploy/compose/gpmbridge.yaml:/etc/gpmbridge/gpmbridge.yaml:ro"]
  depends_on:
    postgres: {condition: service_healthy}
    temporal-namespace: {condition: service_completed_successfully}
  restart: unless-stopped
  stop_grace_period: 30s

x-temporal-job: &temporal-job
  image: temporalio/admin-tools:1.31.0
  entrypoint: [/bin/sh]
  volumes: ["./deploy/compose/temporal:/temporal:ro"]

services:
  service:
    <<: *gpmbridge
    command: [serve, --no-worker]
    # The image has nothing to fetch /readyz with. This goes through the admin listener to the database.
    healthcheck:
      test: [CMD, gpmbridge, entitlements, --business-id=0]
      interval: 10s
      start_period: 30s
    ports: ["127.0.0.1:8080:8080", "127.0.0.1:8081:8081"]

  worker:
    <<: *gpmbridge
    command: [worker]

  postgres:
    image: postgres:16-alpine
    command: [postgres, -c, max_connections=200]
    environment: {POSTGRES_USER: gpmbridge, POSTGRES_PASSWORD: gpmbridge, POSTGRES_DB: gpmbridge}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=gpmbridge]
      interval: 2s
      retries: 30
    restart: unless-stopped

  # One Temporal server suits a trial. In production, use a cluster that you keep up to date.
  temporal-schema:
    <<: *temporal-job
    command: [/temporal/schema.sh]
    environment: {SQL_PLUGIN: postgres12, SQL_HOST: postgres, SQL_PORT: "5432", SQL_USER: gpmbridge, SQL_PASSWORD: gpmbridge}
    depends_on:
      postgres: {condition: service_healthy}

  temporal:
    image: temporalio/server:1.31.0
    environment:
      DB: postgres12
      DB_PORT: "5432"
      POSTGRES_SEEDS: postgres
      POSTGRES_USER: gpmbridge
      POSTGRES_PWD: gpmbridge
      BIND_ON_IP: 0.0.0.0
      DYNAMIC_CONFIG_FILE_PATH: /temporal/dynamic.yaml
    volumes: ["./deploy/compose/temporal:/temporal:ro"]
    depends_on:
      temporal-schema: {condition: service_completed_successfully}
    healthcheck:
      test: [CMD, nc, -z, 127.0.0.1, "7233"]
      interval: 2s
      retries: 90
    restart: unless-stopped
    ports: ["127.0.0.1:7233:7233"]

  temporal-namespace:
    <<: *temporal-job
    command: [/temporal/namespace.sh]
    environment: {TEMPORAL_ADDRESS: "temporal:7233", TEMPORAL_NAMESPACE: default}
    depends_on:
      temporal: {condition: service_healthy}

  temporal-ui:
    image: temporalio/ui:2.53.1
    environment: {TEMPORAL_ADDRESS: "temporal:7233"}
    depends_on:
      temporal: {condition: service_healthy}
    ports: ["127.0.0.1:8233:8080"]

  emulator:
    build: {context: ., target: gpmbridge-dev}
    command:
      - gpm
      - --host=0.0.0.0
      - --port=8090
      - --dir=/data
      - --url=http://gpm.localhost:8090
      - --partner=http://service:8080
      - --public-url=http://127.0.0.1:8080
    # Sign-in needs one name for the realm. Browsers take *.localhost for loopback, and the containers use this alias.
    networks:
      default: {aliases: [gpm.localhost]}
    volumes: ["emulator:/data"]
    ports: ["127.0.0.1:8090:8090"]

  backend:
    build: {context: ., target: gpmbridge-dev}
    command:
      - backend
      - --host=0.0.0.0
      - --port=8070
      - --admin-url=http://service:8081
      - --public-url=http://127.0.0.1:8080
    environment: *secrets
    ports: ["127.0.0.1:8070:8070"]

  prometheus:
    image: prom/prometheus:v3.5.0
    volumes:
      - ./deploy/prometheus/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./deploy/prometheus/alerts.yml:/etc/prometheus/alerts.yml:ro
    ports: ["127.0.0.1:9090:9090"]

  grafana:
    image: grafana/grafana:12.1.1
    environment: {GF_AUTH_ANONYMOUS_ENABLED: "true", GF_ANALYTICS_REPORTING_ENABLED: "false"}
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/var/lib/grafana/dashboards:ro
    depends_on: [prometheus]
    ports: ["127.0.0.1:3001:3000"]

volumes:
  postgres:
  emulator:
