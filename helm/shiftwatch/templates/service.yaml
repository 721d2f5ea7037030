apiVersion: v1
kind: Service
metadata:
  name: {{ include "shiftwatch.name" . }}
  labels: {{- include "shiftwatch.labels" . | nindent 4 }}
spec:
  # Each worker has its own keys and so its own page, which is wanted most during recovery.
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {{- include "shiftwatch.selector" . | nindent 4 }}
  ports:
    - name: web
      port: {{ int .Values.web.port }}
      targetPort: web
