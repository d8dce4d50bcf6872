# For `promtool test rules`.
rule_files:
  - ../../deploy/prometheus/alerts.yml
evaluation_interval: 10s

tests:
  - name: a short restart is no alert, and an outage is
    interval: 10s
    input_series:
      - { series: 'up{job="openbell", instance="v"}', values: "1 0 0 1 1 0 0 0 0 0" }
    alert_rule_test:
      - { eval_time: 20s, alertname: VenueDown }
      - eval_time: 90s
        alertname: VenueDown
        exp_alerts:
          - exp_labels: { severity: critical, job: openbell, instance: v }
            exp_annotations:
              summary: v is not accepting logons
              action: Read the end of its log, which says why it stopped.

  - name: only the feed that lost packets is named, and only for five minutes
    interval: 1m
    input_series:
      - { series: 'openbell_feed_dropped_packets_total{feed="options"}', values: "0 0 7+0x10" }
      - { series: 'openbell_feed_send_errors_total{feed="options"}', values: "0+0x12" }
      - { series: 'openbell_feed_dropped_packets_total{feed="equities"}', values: "0+0x12" }
      - { series: 'openbell_feed_send_errors_total{feed="equities"}', values: "0+0x12" }
    alert_rule_test:
      - eval_time: 3m
        alertname: FeedLosingPackets
        exp_alerts:
          - exp_labels: { severity: critical, feed: options }
            exp_annotations:
              summary: The options feed could not send some packets
              action: Listeners have to recover the gap. Check feed.interface and feed.max_mbps.
      - { eval_time: 10m, alertname: FeedLosingPackets }
