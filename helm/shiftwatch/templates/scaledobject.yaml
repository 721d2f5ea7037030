{{- $scaling := .Values.autoscaling -}}
{{- if $scaling.enabled }}
{{- if gt (int $scaling.minReplicas) (int $scaling.maxReplicas) }}
{{- fail "autoscaling.minReplicas is above autoscaling.maxReplicas." }}
{{- end }}
{{- $topics := $scaling.extraTopics }}
{{- range .Values.settings.monitor }}{{ $topics = append $topics .topic }}{{ end }}
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: {{ include "shiftwatch.name" . }}
  labels: {{- include "shiftwatch.labels" . | nindent 4 }}
spec:
  scaleTargetRef:
    kind: StatefulSet
    name: {{ include "shiftwatch.name" . }}
  minReplicaCount: {{ int $scaling.minReplicas }}
  maxReplicaCount: {{ int $scaling.maxReplicas }}
  advanced:
    horizontalPodAutoscalerConfig:
      behavior:
        scaleDown:
          stabilizationWindowSeconds: {{ int $scaling.scaleDownSeconds }}
  triggers:
    {{- range uniq $topics }}
    - type: kafka
      metadata:
        bootstrapServers: {{ $.Values.settings.kafka.broker | quote }}
        consumerGroup: {{ $.Values.settings.kafka.app_id | quote }}
        topic: {{ . | quote }}
        lagThreshold: {{ int64 $scaling.lagThreshold | quote }}
        offsetResetPolicy: earliest
      {{- with $scaling.triggerAuthentication }}
      authenticationRef:
        name: {{ . | quote }}
      {{- end }}
    {{- end }}
{{- end }}
