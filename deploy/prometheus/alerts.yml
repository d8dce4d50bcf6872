groups:
  - name: venue
    rules:
      - alert: VenueDown
        # A standby is not meant to be ready. NoLeader covers a venue that has nothing else.
        expr: up{job="openbell"} == 0 or (openbell_ready == 0 unless openbell_replication_leader == 0)
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} is not accepting logons"
          action: Read the end of its log, which says why it stopped.

      # A quantile is interpolated within a bucket, so these two limits have to be at a bucket's bound.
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

      - alert: DiskSpaceLow
        expr: openbell_disk_free_bytes / openbell_disk_size_bytes < 0.1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has under 10% of its disk left"
          action: Free some space. A venue stops when its journal cannot be written.

      - alert: DiskFillingUp
        expr: predict_linear(openbell_disk_free_bytes[1h], 4 * 3600) < 0
        for: 15m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} will fill its disk within 4 hours"
          action: Free some space. A venue stops when its journal cannot be written.

      - alert: LogLinesLost
        expr: increase(openbell_log_lines_lost_total[5m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot write its log"
          action: Trading goes on. Check whatever reads its standard error, or that file's disk.

  - name: replication
    rules:
      - alert: NoLeader
        expr: sum by (stream) (openbell_replication_info * on (job, instance) group_left openbell_replication_leader) == 0
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: No process leads {{ $labels.stream }}
          action: Nothing can trade. Check that most NATS nodes are up, and read each process's log.

      - alert: NoStandby
        expr: sum by (stream) (openbell_replication_info * on (job, instance) group_left openbell_replication_following) == 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: No standby follows {{ $labels.stream }}
          action: Nothing would take over. Start the standby, or check that it can reach NATS.

      - alert: StandbyLagging
        # By time and not by messages, since the processes are scraped at different moments.
        expr: |
          openbell_replication_info * on (job, instance) group_left openbell_replication_position
          < on (stream) group_left
          max by (stream) (
            openbell_replication_info offset 1m * on (job, instance) group_left openbell_replication_position offset 1m
          )
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} is over a minute behind {{ $labels.stream }}"
          action: A take-over would wait for it to catch up. Check its CPU and its link to NATS.

      - alert: StandbyPortTaken
        expr: openbell_replication_port_taken == 1
        for: 30s
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} could not take over"
          action: Its log names the port. Stop the program that has it.

      - alert: JournalCopyMissing
        expr: openbell_replication_current_replicas < openbell_replication_replicas and openbell_replication_leader == 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "The journal of {{ $labels.instance }} has too few copies in step"
          action: A NATS node is down or behind. Losing another may stop trading.

      - alert: LeaderSteppedDown
        expr: increase(openbell_replication_step_downs_total[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} lost the lease or the stream"
          action: Its log says why, under "stepped down".

      - alert: StrayJournalMessage
        expr: increase(openbell_replication_strays_total[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} passed over a stray message in its journal"
          action: Nothing is lost. Find the program that publishes on the journal's subject.

  - name: clients
    rules:
      - alert: TokensRefused
        expr: increase(openbell_tokens_refused_total[5m]) > 10
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} keeps being sent wrong tokens"
          action: Its log has the address, under "token refused". Other callers there are slowed too.

      - alert: LogonsRefused
        # A reason's series begins with its first refusals, which `increase` would miss, so a new one counts whole.
        # It is not new if the process is older than that and was only not being scraped.
        expr: |
          sum by (instance) (
            (
              (openbell_rejects_total{kind="logon"} unless openbell_rejects_total offset 5m)
              and on (instance) (openbell_ready offset 5m or time() - openbell_process_start_time_seconds < 300)
            )
            or increase(openbell_rejects_total{kind="logon"}[5m])
          ) > 10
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
