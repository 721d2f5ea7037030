{{- if .Values.serviceMonitor.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: {{ include "shiftwatch.name" . }}
  labels:
    {{- include "shiftwatch.labels" . | nindent 4 }}
    {{- with .Values.serviceMonitor.labels }}{{ toYaml . | nindent 4 }}{{ end }}
spec:
  selector:
    matchLabels: {{- include "shiftwatch.selector" . | nindent 6 }}
  endpoints:
    - port: web
      path: /metrics
      interval: {{ .Values.serviceMonitor.interval | quote }}
{{- end }}
