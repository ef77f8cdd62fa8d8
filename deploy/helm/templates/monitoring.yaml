{{- if .Values.monitoring.enabled }}
{{- $labels := merge (printf "{%s}" (include "gpmbridge.labels" .) | fromYaml) .Values.monitoring.labels | toJson }}
{{- $console := dig "admin" "console_url" "http://127.0.0.1:8081" .Values.settings | trimSuffix "/" -}}
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: {{ include "gpmbridge.name" . }}
  labels: {{ $labels }}
spec:
  selector: {matchLabels: { {{ include "gpmbridge.labels" . }} }}
  podMetricsEndpoints:
    - port: metrics
      # The alerts look for this job.
      relabelings: [{action: replace, targetLabel: job, replacement: gpmbridge}]
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ include "gpmbridge.name" . }}
  labels: {{ $labels }}
spec:
  {{- .Files.Get "alerts.yml" | replace "http://127.0.0.1:8081" $console | nindent 2 }}
{{- end }}
