{{- define "gpmbridge.name" -}}
{{ ternary .Release.Name (printf "%s-gpmbridge" .Release.Name) (contains "gpmbridge" .Release.Name) | trunc 52 | trimSuffix "-" }}
{{- end }}

{{/* One line, so that it fits inside { }. */}}
{{- define "gpmbridge.labels" -}}
app.kubernetes.io/name: gpmbridge, app.kubernetes.io/instance: {{ quote .Release.Name }}
{{- end }}

{{- define "gpmbridge.settings" -}}
{{- $ports := .Values.ports }}
{{- dict "listen" (print ":" $ports.public) "admin" (dict "listen" (print ":" $ports.admin)) "metrics_listen" (print ":" $ports.metrics)
      "drain" (print .Values.drainSeconds "s") | mergeOverwrite (deepCopy .Values.settings) | toYaml }}
{{- end }}

{{/* What the service, the workers and the job share. It takes root, settings (a ConfigMap's name) and secrets.
     It ends inside the container, so that the caller can add to that. */}}
{{- define "gpmbridge.pod" -}}
{{- $values := .root.Values -}}
automountServiceAccountToken: false
enableServiceLinks: false
securityContext: {runAsNonRoot: true, runAsUser: 65532, runAsGroup: 65532, fsGroup: 65532, seccompProfile: {type: RuntimeDefault}}
imagePullSecrets: [{{ range $values.image.pullSecrets }}{name: {{ quote . }}}, {{ end }}]
nodeSelector: {{ toJson $values.nodeSelector }}
tolerations: {{ toJson $values.tolerations }}
volumes:
  - {name: tmp, emptyDir: {}}
  - {name: settings, configMap: {name: {{ .settings }}}}
  {{- range $i, $name := .secrets }}
  - {name: secret-{{ $i }}, secret: {secretName: {{ quote $name }}, defaultMode: 0440}}
  {{- end }}
containers:
  - name: gpmbridge
    image: {{ printf "%s:%s" $values.image.repository $values.image.tag | quote }}
    securityContext: {readOnlyRootFilesystem: true, allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
    resources: {{ toJson $values.resources }}
    env: {{ prepend $values.env (dict "name" "GPMBRIDGE_CONFIG" "value" "/etc/gpmbridge/gpmbridge.yaml") | toJson }}
    terminationMessagePolicy: FallbackToLogsOnError
    volumeMounts:
      - {name: tmp, mountPath: /tmp}
      - {name: settings, mountPath: /etc/gpmbridge, readOnly: true}
      {{- range $i, $name := .secrets }}
      - {name: secret-{{ $i }}, mountPath: /secrets/{{ $name }}, readOnly: true}
      {{- end }}
{{- end }}
