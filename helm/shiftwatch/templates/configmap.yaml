apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "shiftwatch.name" . }}
  labels: {{- include "shiftwatch.labels" . | nindent 4 }}
data:
  shiftwatch.toml: {{ include "shiftwatch.settings" . | toJson }}
