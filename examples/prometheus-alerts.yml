# Alert rules for Prometheus. Name this file under `rule_files`, and scrape /metrics as the job `shapestream`.
# The daemon's /status and its log give the details of each.
groups:
  - name: shapestream
    rules:
      - alert: ShapestreamDown
        expr: up{job="shapestream"} == 0
        for: 2m
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.instance }} does not answer, so nothing is being watched" }
      - alert: ShapestreamSourceSilent
        expr: shapestream_source_trouble == 1
        for: 2m
        labels: { severity: critical }
        annotations: { summary: "The source {{ $labels.source }} gives no samples: {{ $labels.reason }}" }
      - alert: ShapestreamOutputFailing
        expr: shapestream_output_trouble{reason!="rejected"} == 1
        for: 5m
        labels: { severity: critical }
        annotations: { summary: "The output {{ $labels.output }} cannot deliver: {{ $labels.reason }}" }
      - alert: ShapestreamMatchesDropped
        expr: increase(shapestream_output_dropped_total[15m]) > 0
        labels: { severity: critical }
        annotations: { summary: "The output {{ $labels.output }} has given up on matches" }
      - alert: ShapestreamOutputBehind
        expr: shapestream_output_behind > 100
        for: 15m
        labels: { severity: warning }
        annotations: { summary: "The output {{ $labels.output }} is {{ $value }} matches behind; consider a cooldown" }
      - alert: ShapestreamKeysSilent
        expr: shapestream_silent_keys > 0
        for: 10m
        labels: { severity: warning }
        annotations: { summary: "{{ $value }} keys have stopped" }
      - alert: ShapestreamSamplesLost
        expr: increase(shapestream_source_losses_total[15m]) > 0 or shapestream_source_losses_total > 0 unless shapestream_source_losses_total offset 15m
        labels: { severity: warning }
        annotations: { summary: "The source {{ $labels.source }} may have lost samples" }
      - alert: ShapestreamInputRefused
        expr: increase(shapestream_source_refused_total[15m]) > 0
        labels: { severity: warning }
        annotations: { summary: "Input from {{ $labels.source }} is being refused" }
      - alert: ShapestreamStrayTimes
        expr: increase(shapestream_stray_times_total[1h]) > 0
        labels: { severity: warning }
        annotations: { summary: "A sample was dated far ahead; some device's clock is wrong" }
      - alert: ShapestreamReloadFailed
        expr: increase(shapestream_failed_reloads_total[1h]) > 0
        labels: { severity: warning }
        annotations: { summary: "The configuration has a mistake, and the old rules are still running" }
  - name: shapestream-cluster
    rules:
      - alert: ShapestreamWorkerUnhealthy
        expr: shapestream_cluster_healthy == 0
        for: 1m
        labels: { severity: critical }
        annotations: { summary: "A worker cannot read or commit; its /healthz says why" }
      - alert: ShapestreamClusterLostSamples
        expr: increase(shapestream_cluster_lost_messages_total[15m]) > 0 or increase(shapestream_cluster_lost_records_total[15m]) > 0
        labels: { severity: warning }
        annotations: { summary: "Samples were removed or skipped before a worker read them" }
      - alert: ShapestreamClusterRejectedInput
        expr: increase(shapestream_cluster_rejected_messages_total[15m]) > 0
        labels: { severity: warning }
        annotations: { summary: "Messages or rows were set aside" }
      - alert: ShapestreamClusterFallingBehind
        expr: deriv(shapestream_cluster_lag_messages[10m]) > 0 and shapestream_cluster_lag_messages > 1000
        for: 10m
        labels: { severity: warning }
        annotations: { summary: "The partition {{ $labels.partition }} is falling behind" }
