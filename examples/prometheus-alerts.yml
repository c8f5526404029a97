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
