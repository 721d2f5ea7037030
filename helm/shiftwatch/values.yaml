image:
  # No image is published: build docker/Dockerfile and push it to your own registry.
  repository: shiftwatch
  tag: ""  # the chart's appVersion
  pullPolicy: IfNotPresent
  pullSecrets: []

# Workers beyond the number of input partitions have nothing to do.
replicaCount: 1

# The settings file, as YAML (docs/settings.md). It goes into a ConfigMap, so keep secrets out.
settings:
  kafka:
    broker: ""
    app_id: shiftwatch
  monitor: []
  # - topic: load
  #   value: kw
  #   time: ts
  #   preset: load

secrets:
  # Settings taken from Secrets that already exist.
  variables: []
  # - name: SHIFTWATCH_KAFKA_SASL_PASSWORD
  #   secretName: kafka-user
  #   key: password
  # - name: SHIFTWATCH_WEB_TOKEN    # without it, the live page is closed
  #   secretName: shiftwatch-page
  #   key: token
  # Secrets that already exist, each mounted at /etc/shiftwatch-secrets/<name>/.
  files: []
  # - kafka-certificates

extraEnv: []

web:
  port: 8642

persistence:
  # Without a volume, a restarted pod rebuilds its state from the changelog.
  enabled: true
  size: 10Gi
  storageClass: ""

resources:
  requests:
    cpu: 250m
    memory: 768Mi
  limits:
    memory: 1536Mi

# Recovery fails readiness but not liveness, so it may take as long as it needs.
probes:
  startupSeconds: 600
  periodSeconds: 10
  timeoutSeconds: 5
  livenessFailures: 6

terminationGracePeriodSeconds: 60

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 10001
  runAsGroup: 10001
  fsGroup: 10001
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile:
    type: RuntimeDefault

securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]

# An existing account, for token providers that use workload identity.
serviceAccountName: ""
podAnnotations: {}
podLabels: {}
nodeSelector: {}
tolerations: []
affinity: {}

disruptionBudget:
  enabled: true
  maxUnavailable: 1

# These need the Prometheus operator.
serviceMonitor:
  enabled: false
  interval: 30s
  labels: {}
prometheusRule:
  enabled: false
  labels: {}

# A ConfigMap for Grafana's dashboard sidecar.
dashboard:
  enabled: false

# Needs KEDA. Scales on the lag of the consumer group's committed offsets.
autoscaling:
  enabled: false
  minReplicas: 1
  maxReplicas: 8
  # Records of lag per worker. Offsets are committed every 2 s, so keep it well above what one
  # worker receives in that time.
  lagThreshold: 100000
  # Topics to follow besides the monitors' own: list the by-key topics of monitors that set `key`.
  extraTopics: []
  # Each change of size is a rebalance, so shrink slowly.
  scaleDownSeconds: 900
  # The name of an existing TriggerAuthentication, for a secured cluster.
  triggerAuthentication: ""
