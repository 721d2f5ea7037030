{{/* 52 characters leave room for the suffix of a StatefulSet's revision label. */}}
{{- define "shiftwatch.name" -}}
{{- $name := ternary .Release.Name (printf "%s-shiftwatch" .Release.Name) (contains "shiftwatch" .Release.Name) -}}
{{- $name | trunc 52 | trimSuffix "-" -}}
{{- end -}}

{{- define "shiftwatch.selector" -}}
app.kubernetes.io/name: shiftwatch
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "shiftwatch.labels" -}}
{{ include "shiftwatch.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end -}}

{{- define "shiftwatch.settings" -}}
{{- if not .Values.settings.kafka.broker -}}
{{- fail "Set settings.kafka.broker to your cluster's HOST:PORT." -}}
{{- end -}}
{{- if not .Values.settings.monitor -}}
{{- fail "Add at least one entry, with a topic and a value, to settings.monitor." -}}
{{- end -}}
{{- range $name := list "enabled" "host" "port" "url" -}}
{{- if hasKey ($.Values.settings.web | default dict) $name -}}
{{- fail (printf "The chart sets settings.web.%s itself, for its probes. Remove it; web.port sets the port." $name) -}}
{{- end -}}
{{- end -}}
{{- if hasKey (.Values.settings.worker | default dict) "state_dir" -}}
{{- fail "The chart sets settings.worker.state_dir itself, to the pod's volume. Remove it." -}}
{{- end -}}
{{- $text := toToml .Values.settings -}}
{{- if regexMatch "(?m)^\\s*(password|key_password|client_secret|token) = " $text -}}
{{- fail "settings holds a secret, which would end up in a ConfigMap. Move it to secrets.variables." -}}
{{- end -}}
{{- $text -}}
{{- end -}}
