global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  # The alerts expect this job name. List the admin listener of every process, not a load balancer.
  - job_name: gpmbridge
    static_configs:
      - targets: ["service:8081", "worker:8081"]
