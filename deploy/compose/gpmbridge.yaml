# The settings of the service and the worker in docker-compose.yml.
listen: 0.0.0.0:8080
drain: 5s
public_url: http://127.0.0.1:8080
admin:
  listen: 0.0.0.0:8081
  tokens:
    ops: ${ADMIN_TOKEN}
database: postgres://gpmbridge:gpmbridge@postgres:5432/gpmbridge?sslmode=disable
temporal:
  address: temporal:7233
  ui_url: http://127.0.0.1:8233
gpm:
  environment: uat1
  locations:
    cz:
      base_url: http://gpm.localhost:8090
      client_id: vendor-app
      client_secret: vendor-secret
      callers: [gpm-marketplace]
backend:
  url: http://backend:8070/gpm/events
  secrets: ["${WEBHOOK_SECRET}"]
sso:
  app_url: http://127.0.0.1:8070/gpm/signed-in
  location: cz
  keys: [{cauth: emulator-cauth, key: "emulator-claims-key-of-32-bytes!"}]
