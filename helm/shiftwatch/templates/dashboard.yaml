{{- if .Values.dashboard.enabled }}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "shiftwatch.name" . }}-dashboard
  labels:
    {{- include "shiftwatch.labels" . | nindent 4 }}
    grafana_dashboard: "1"
data:
  shiftwatch.json: {{ .Files.Get "files/dashboard.json" | toJson }}
{{- end }}
