{{- $name := include "gpmbridge.name" . }}
{{- $labels := include "gpmbridge.labels" . }}
{{- range $port, $service := dict "public" $name "admin" (print $name "-admin") }}
---
apiVersion: v1
kind: Service
metadata:
  name: {{ $service }}
  labels: { {{ $labels }} }
spec:
  selector: { {{ $labels }}, app.kubernetes.io/component: service }
  ports: [{name: {{ $port }}, port: {{ get $.Values.ports $port }}, targetPort: {{ $port }}}]
{{- end }}

{{- with .Values.ingress }}{{ if .enabled }}
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: {{ $name }}
  labels: { {{ $labels }} }
  annotations: {{ toJson .annotations }}
spec:
  {{- if .className }}
  ingressClassName: {{ quote .className }}
  {{- end }}
  {{- if .tlsSecret }}
  tls: [{hosts: [{{ quote .host }}], secretName: {{ quote .tlsSecret }}}]
  {{- end }}
  rules:
    - host: {{ quote .host }}
      http:
        paths: [{path: /, pathType: Prefix, backend: {service: {name: {{ $name }}, port: {name: public}}}}]
{{- end }}{{ end }}

{{- if .Values.networkPolicy.enabled }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ $name }}
  labels: { {{ $labels }} }
spec:
  podSelector: {matchLabels: { {{ $labels }} }}
  policyTypes: [Ingress]
  ingress:
    {{- /* To Kubernetes, a rule with no peers admits everybody. So an empty list gets no rule. */}}
    {{- range $port, $number := .Values.ports }}{{ with get $.Values.networkPolicy $port }}
    - ports: [{port: {{ $number }}}]
      {{- if kindIs "slice" . }}
      from: {{ toJson . }}
      {{- end }}
    {{- end }}{{ end }}
{{- end }}
