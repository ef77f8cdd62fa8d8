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
# validate this file, and run its commands and settings as separate processes.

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
    temporal: {condition: service_started}
  restart: unless-stopped
  stop_grace_period: 30s

services:
  service:
    <<: *gpmbridge
    command: [serve, --no-worker]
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

  # This image makes its own databases and the namespace. It suits a trial; in production, use a cluster that you keep up to date.
  temporal:
    image: temporalio/auto-setup:1.29.7
    environment:
      DB: postgres12
      DB_PORT: "5432"
      POSTGRES_SEEDS: postgres
      POSTGRES_USER: gpmbridge
      POSTGRES_PWD: gpmbridge
    depends_on:
      postgres: {condition: service_healthy}
    ports: ["127.0.0.1:7233:7233"]

  temporal-ui:
    image: temporalio/ui:2.53.1
    environment: {TEMPORAL_ADDRESS: "temporal:7233"}
    depends_on: [temporal]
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
