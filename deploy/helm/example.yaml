image: {repository: registry.example.com/gpmbridge, tag: v1.0.0}
secrets: [gpmbridge]
settings:
  database: ${file:/secrets/gpmbridge/database}
  encryption_keys: ["${file:/secrets/gpmbridge/encryption-key}"]
  temporal: {address: "temporal-frontend.temporal:7233", namespace: gpmbridge}
  admin:
    tokens: {ops: "${file:/secrets/gpmbridge/ops-token}"}
    strict: true
  gpm:
    environment: uat1
    locations:
      cz: {client_id: my-app, client_secret: "${file:/secrets/gpmbridge/client-secret}", callers: [gpm-client]}
  backend:
    url: https://app.example.com/gpm/events
    secrets: ["${file:/secrets/gpmbridge/webhook-secret}"]
ingress: {enabled: true, host: gpm.example.com, tlsSecret: gpm-example-com}
