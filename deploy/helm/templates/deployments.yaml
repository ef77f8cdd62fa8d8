{{- $name := include "gpmbridge.name" . }}
{{- $settings := include "gpmbridge.settings" . -}}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ $name }}
  labels: { {{ include "gpmbridge.labels" . }} }
data:
  gpmbridge.yaml: |
    {{- $settings | nindent 4 }}

{{- $parts := list (dict "name" $name "component" "service" "replicas" .Values.replicas "args" (list "serve")) }}
{{- if .Values.workers }}
{{- $_ := set (first $parts) "args" (list "serve" "--no-worker") }}
{{- $parts = append $parts (dict "name" (print $name "-worker") "component" "worker" "replicas" .Values.workers "args" (list "worker")) }}
{{- end }}
{{- range $parts }}
{{- $labels := printf "{%s, app.kubernetes.io/component: %s}" (include "gpmbridge.labels" $) .component }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ .name }}
  labels: {{ $labels }}
spec:
  replicas: {{ .replicas }}
  strategy: {rollingUpdate: {maxUnavailable: 0}}
  selector: {matchLabels: {{ $labels }}}
  template:
    metadata:
      labels: {{ $labels }}
      {{- /* New settings replace the pods. A changed Secret does not: gpmbridge reads it again. */}}
      annotations: {{ merge (dict "checksum/settings" (sha256sum $settings)) $.Values.podAnnotations | toJson }}
    spec:
      terminationGracePeriodSeconds: {{ add $.Values.drainSeconds 30 }}
      topologySpreadConstraints:
        - {maxSkew: 1, topologyKey: kubernetes.io/hostname, whenUnsatisfiable: ScheduleAnyway, labelSelector: {matchLabels: {{ $labels }}}}
      {{- include "gpmbridge.pod" (dict "root" $ "settings" $name "secrets" $.Values.secrets) | nindent 6 }}
          args: {{ toJson .args }}
          ports:
            {{- if eq .component "service" }}
            - {name: public, containerPort: {{ $.Values.ports.public }}}
            - {name: admin, containerPort: {{ $.Values.ports.admin }}}
            {{- end }}
            - {name: metrics, containerPort: {{ $.Values.ports.metrics }}}
          startupProbe: {httpGet: {path: /healthz, port: metrics}, periodSeconds: 2, failureThreshold: 150}
          livenessProbe: {httpGet: {path: /healthz, port: metrics}, timeoutSeconds: 5}
          readinessProbe: {httpGet: {path: /readyz, port: metrics}, periodSeconds: 5, timeoutSeconds: 3, failureThreshold: 2}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ .name }}
  labels: {{ $labels }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector: {matchLabels: {{ $labels }}}
{{- end }}
