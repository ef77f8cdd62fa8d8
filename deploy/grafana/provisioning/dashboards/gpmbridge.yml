apiVersion: 1
providers:
  - name: gpmbridge
    type: file
    options:
      path: /var/lib/grafana/dashboards
