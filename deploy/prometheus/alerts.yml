groups:
  - name: venue
    rules:
      - alert: VenueDown
        expr: up{job="openbell"} == 0 or openbell_ready == 0
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} is not accepting logons"
          action: Read the end of its log, which says why it stopped.

      - alert: EventLoopLagging
        expr: histogram_quantile(0.99, rate(openbell_loop_lag_seconds_bucket[2m])) > 0.05
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} runs its timers over 50 ms late"
          action: Give the venue a core of its own, or throttle the busiest sessions.

      - alert: JournalSlow
        expr: histogram_quantile(0.99, rate(openbell_journal_write_duration_seconds_bucket[2m])) > 0.05
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} takes over 50 ms to write a batch"
          action: Every report waits for this write. Check the data folder's disk.

      - alert: SnapshotFailing
        expr: increase(openbell_snapshot_failures_total[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} could not write a snapshot"
          action: Check free memory and disk space. Nothing is lost, but the next start will replay more.

      - alert: FileDescriptorsLow
        expr: openbell_process_open_fds / openbell_process_max_fds > 0.8
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has used over 80% of its file descriptors"
          action: Raise the limit, or lower fix.max_connections.

  - name: clients
    rules:
      - alert: LogonsRefused
        expr: sum by (instance) (increase(openbell_rejects_total{kind="logon"}[5m])) > 10
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} keeps refusing logons"
          action: The console's Sessions view says whose, and why.

      - alert: QuotingBelowRequirement
        expr: openbell_quoting_ratio < 0.6 # keep this in step with venue.quoting_percent
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.member }} has quoted {{ $value | humanizePercentage }} of today"
          action: The console's Quoting view has the figure for each class.

  - name: market data and routing
    rules:
      - alert: FeedLosingPackets
        expr: increase(openbell_feed_dropped_packets_total[5m]) + increase(openbell_feed_send_errors_total[5m]) > 0
        labels: { severity: critical }
        annotations:
          summary: The {{ $labels.feed }} feed could not send some packets
          action: Listeners have to recover the gap. Check feed.interface and feed.max_mbps.

      - alert: AwayMessagesLost
        expr: increase(openbell_away_lost_total[5m]) > 0
        labels: { severity: warning }
        annotations:
          summary: Messages from {{ $labels.feed }} were lost on every line
          action: The NBBO may be wrong until those quotes change. Check the network.

      - alert: SipSilent
        expr: increase(openbell_away_sip_silences_total[5m]) > 0
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.feed }} went silent"
          action: Its quotes were withdrawn, so nothing protects them until it returns.

      - alert: DirectFeedFailedOver
        expr: openbell_away_direct == 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.venue }} is not being read from its direct feed"
          action: The console's Feeds view says why.

      - alert: RouteDown
        expr: openbell_route_up == 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: The router is not logged on to {{ $labels.venue }}
          action: Its quotes are still protected, but no order can be routed to them.

      - alert: SelfHelpDeclared
        expr: openbell_self_help_venues > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has declared self-help"
          action: A venue's quotes are not being protected. The console's Feeds view names it.
