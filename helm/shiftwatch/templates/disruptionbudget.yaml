{{- if .Values.disruptionBudget.enabled }}
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ include "shiftwatch.name" . }}
  labels: {{- include "shiftwatch.labels" . | nindent 4 }}
spec:
  maxUnavailable: {{ int .Values.disruptionBudget.maxUnavailable }}
  selector:
    matchLabels: {{- include "shiftwatch.selector" . | nindent 6 }}
{{- end }}
