{{- if .Values.migration.enabled }}
{{- $name := print (include "gpmbridge.name" .) "-migrate" }}
{{- $settings := deepCopy .Values.settings }}
{{- $_ := set $settings "database" (.Values.migration.database | default $settings.database) }}
{{- /* Hooks come before the release's own ConfigMap is made or changed, so the job has one of its own. */ -}}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ $name }}
  labels: { {{ include "gpmbridge.labels" . }} }
  annotations: {helm.sh/hook: "pre-install,pre-upgrade", helm.sh/hook-weight: "-1", helm.sh/hook-delete-policy: "before-hook-creation,hook-succeeded"}
data:
  gpmbridge.yaml: |
    {{- toYaml $settings | nindent 4 }}
---
apiVersion: batch/v1
kind: Job
metadata:
  name: {{ $name }}
  labels: { {{ include "gpmbridge.labels" . }} }
  annotations: {helm.sh/hook: "pre-install,pre-upgrade", helm.sh/hook-delete-policy: "before-hook-creation,hook-succeeded"}
spec:
  backoffLimit: 2
  template:
    metadata:
      labels: { {{ include "gpmbridge.labels" . }}, app.kubernetes.io/component: migrate }
    spec:
      restartPolicy: Never
      {{- include "gpmbridge.pod" (dict "root" . "settings" $name "secrets" (concat .Values.secrets .Values.migration.secrets | uniq)) | nindent 6 }}
          args: [migrate]
{{- end }}
