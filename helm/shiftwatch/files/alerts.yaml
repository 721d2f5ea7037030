groups:
  - name: shiftwatch
    rules:
      - alert: ShiftwatchAbsent
        expr: absent(shiftwatch_ready)
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: No Shiftwatch worker is reporting, so nothing is being watched.
      - alert: ShiftwatchNotReady
        expr: shiftwatch_ready == 0
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is not processing. Its /readyz says why."
      - alert: ShiftwatchFallingBehind
        expr: >-
          sum by (job, topic) (shiftwatch_lag_records)
          > 60 * sum by (job, topic) (rate(shiftwatch_records_total[5m]))
          and sum by (job, topic) (delta(shiftwatch_lag_records[10m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.topic }} is over a minute behind and losing ground. Add workers."
      - alert: ShiftwatchDeadLetters
        expr: >-
          sum by (job, topic, monitor) (rate(shiftwatch_dead_letters_total[10m]))
          > 0.01 * sum by (job, topic, monitor) (rate(shiftwatch_records_total[10m]))
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over 1% of {{ $labels.topic }} cannot be read. Run shiftwatch check."
      - alert: ShiftwatchSlowCheckpoints
        expr: shiftwatch_checkpoint_seconds > 30
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Checkpoints on {{ $labels.instance }} take over 30 s. Check the brokers and the disk."
