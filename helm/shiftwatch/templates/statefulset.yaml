{{- $name := include "shiftwatch.name" . -}}
{{- $probes := .Values.probes -}}
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: {{ $name }}
  labels: {{- include "shiftwatch.labels" . | nindent 4 }}
spec:
  serviceName: {{ $name }}
  {{- if not .Values.autoscaling.enabled }}
  replicas: {{ int .Values.replicaCount }}
  {{- end }}
  podManagementPolicy: Parallel
  selector:
    matchLabels: {{- include "shiftwatch.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "shiftwatch.labels" . | nindent 8 }}
        {{- with .Values.podLabels }}{{ toYaml . | nindent 8 }}{{ end }}
      annotations:
        checksum/settings: {{ include "shiftwatch.settings" . | sha256sum | quote }}
        {{- with .Values.podAnnotations }}{{ toYaml . | nindent 8 }}{{ end }}
    spec:
      {{- with .Values.serviceAccountName }}
      serviceAccountName: {{ . | quote }}
      {{- end }}
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: {{ int .Values.terminationGracePeriodSeconds }}
      securityContext: {{ toJson .Values.podSecurityContext }}
      nodeSelector: {{ toJson .Values.nodeSelector }}
      tolerations: {{ toJson .Values.tolerations }}
      affinity: {{ toJson .Values.affinity }}
      {{- with .Values.image.pullSecrets }}
      imagePullSecrets:
        {{- range . }}
        - name: {{ . | quote }}
        {{- end }}
      {{- end }}
      containers:
        - name: worker
          image: "{{ .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion }}"
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          command: [with-kernels, shiftwatch]
          args: [run, --config, /etc/shiftwatch/shiftwatch.toml]
          env:
            - name: POD_NAME
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
            - name: SHIFTWATCH_STATE_DIR
              value: /var/lib/shiftwatch/state
            - name: SHIFTWATCH_LOG_FORMAT
              value: {{ dig "log" "format" "json" .Values.settings | quote }}
            - name: SHIFTWATCH_WEB_HOST
              value: "0.0.0.0"
            - name: SHIFTWATCH_WEB_PORT
              value: {{ int .Values.web.port | quote }}
            - name: SHIFTWATCH_WEB_URL
              value: "http://$(POD_NAME).{{ $name }}.{{ .Release.Namespace }}.svc:{{ int .Values.web.port }}"
            {{- range .Values.secrets.variables }}
            - name: {{ .name | quote }}
              valueFrom: {secretKeyRef: {name: {{ .secretName | quote }}, key: {{ .key | quote }}}}
            {{- end }}
            {{- with .Values.extraEnv }}{{ toYaml . | nindent 12 }}{{ end }}
          ports:
            - name: web
              containerPort: {{ int .Values.web.port }}
          startupProbe:
            httpGet: {path: /healthz, port: web}
            periodSeconds: 2
            timeoutSeconds: {{ int $probes.timeoutSeconds }}
            failureThreshold: {{ div (add1 (int $probes.startupSeconds)) 2 }}
          livenessProbe:
            httpGet: {path: /healthz, port: web}
            periodSeconds: {{ int $probes.periodSeconds }}
            timeoutSeconds: {{ int $probes.timeoutSeconds }}
            failureThreshold: {{ int $probes.livenessFailures }}
          readinessProbe:
            httpGet: {path: /readyz, port: web}
            periodSeconds: {{ int $probes.periodSeconds }}
            timeoutSeconds: {{ int $probes.timeoutSeconds }}
          resources: {{ toJson .Values.resources }}
          securityContext: {{ toJson .Values.securityContext }}
          volumeMounts:
            - {name: state, mountPath: /var/lib/shiftwatch}
            - {name: settings, mountPath: /etc/shiftwatch, readOnly: true}
            - {name: scratch, mountPath: /tmp}
            {{- range $number, $secret := .Values.secrets.files }}
            - {name: secret-{{ $number }}, mountPath: /etc/shiftwatch-secrets/{{ $secret }}, readOnly: true}
            {{- end }}
      volumes:
        - {name: settings, configMap: {name: {{ $name }}}}
        - {name: scratch, emptyDir: {}}
        {{- if not .Values.persistence.enabled }}
        - {name: state, emptyDir: {}}
        {{- end }}
        {{- range $number, $secret := .Values.secrets.files }}
        - {name: secret-{{ $number }}, secret: {secretName: {{ $secret | quote }}}}
        {{- end }}
  {{- if .Values.persistence.enabled }}
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        {{- with .Values.persistence.storageClass }}
        storageClassName: {{ . | quote }}
        {{- end }}
        resources:
          requests:
            storage: {{ .Values.persistence.size | quote }}
  {{- end }}
