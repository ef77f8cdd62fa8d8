# docs/kubernetes.md has the steps, and example.yaml the least that you must give.

# `make image` builds it. Push it to a registry of your own.
image:
  repository: ""
  tag: ""
  pullSecrets: []

# gpmbridge's settings, as in docs/settings.md. The chart sets listen, admin.listen, metrics_listen and drain.
settings: {}

# Secrets that exist already. The key KEY of the Secret NAME is ${file:/secrets/NAME/KEY} in the settings.
secrets: []

replicas: 2
# With none, each replica of the service also carries orders out.
workers: 0
# How long a pod that is stopping still takes orders, while the load balancer turns away from it.
drainSeconds: 15
ports: {public: 8080, admin: 8081, metrics: 9090}

# Runs `gpmbridge migrate` before each install and upgrade.
migration:
  enabled: true
  # For a database user that may change the tables: the address to use in place of settings.database,
  # and the Secrets that only this job gets.
  database: ""
  secrets: []

# For GPM's calls and for sign-in. The console and the vendor API never get one.
ingress:
  enabled: false
  className: ""
  host: ""
  tlsSecret: ""
  annotations: {}

# Who may connect to each port, as the peers of a NetworkPolicy. An empty list admits nobody.
networkPolicy:
  enabled: true
  public: anybody
  admin: []
  metrics:
    - namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: monitoring}}

# A PodMonitor and the alerts, for the Prometheus Operator.
monitoring:
  enabled: false
  labels: {}

resources:
  requests: {cpu: 100m, memory: 256Mi}
  limits: {memory: 1Gi}
env: []
podAnnotations: {}
nodeSelector: {}
tolerations: []
