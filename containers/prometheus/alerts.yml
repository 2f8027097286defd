# docs/reference/monitoring.md says what to do about each alert, and alerts_test.yml has a case for each.
groups:
  - name: service
    rules:
      - alert: EmergencyCallFailed
        expr: increase(softswitch_emergency_failures_total[10m]) > 0
        labels: {severity: critical}
        annotations:
          summary: An emergency call failed on {{ $labels.instance }}

      - alert: EmergencyCallsWouldFail
        expr: softswitch_emergency_ready == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: An emergency call would not get through {{ $labels.instance }}; `softswitch status` says why

      - alert: StoreLost
        expr: softswitch_fault{kind="store_lost"} == 1
        labels: {severity: critical}
        annotations:
          summary: The node {{ $labels.instance }} has found its store empty or replaced, and takes only emergency calls

      - alert: NodeHasFault
        # The other kinds have alerts of their own.
        expr: softswitch_fault{kind!~"store|store_lost|tariffs|relay|emergency_route"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The node {{ $labels.instance }} has a fault of the kind {{ $labels.kind }}; `softswitch status` names it

      - alert: NoNodeTakesCalls
        expr: absent(softswitch_ready == 1)
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No node is ready to take calls

      - alert: Overloaded
        expr: increase(softswitch_turned_away_total{reason="overload"}[1m]) > 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The node {{ $labels.instance }} is overloaded, and turns calls and registrations away

      - alert: RegistrationsDropped
        expr: |
          max(softswitch_registrations) < 0.8 * max(softswitch_registrations offset 1h)
          and max(softswitch_registrations offset 1h) >= 20
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Over a fifth fewer lines are registered than an hour ago

  - name: quality
    # With under 100 calls in the hour, a single one would decide.
    rules:
      - alert: TooManyCallsFail
        expr: |
          sum(increase(softswitch_quality_failures_total[1h])) * 100
            / (sum(increase(softswitch_quality_calls_total[1h])) >= 100) > 2
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Over 2% of the last hour's calls failed

      - alert: TooManyOnNetCallsFail
        expr: |
          sum(increase(softswitch_quality_failures_total{scope="on_net"}[1h])) * 100
            / (sum(increase(softswitch_quality_calls_total{scope="on_net"}[1h])) >= 100) > 1.4
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Over 1.4% of the last hour's on-net calls failed

      - alert: TooManyOffNetCallsFail
        expr: |
          sum(increase(softswitch_quality_failures_total{scope="off_net"}[1h])) * 100
            / (sum(increase(softswitch_quality_calls_total{scope="off_net"}[1h])) >= 100) > 2.7
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Over 2.7% of the last hour's off-net calls failed

      - alert: SlowCallSetup
        expr: |
          sum(increase(softswitch_call_setup_seconds_sum[1h]))
            / (sum(increase(softswitch_call_setup_seconds_count[1h])) >= 100) > 12
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The last hour's calls took over 12 s on average to ring

  - name: carriers and trunks
    rules:
      - alert: AllCarriersDown
        expr: max by (instance) (softswitch_carrier_up) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No carrier responds to {{ $labels.instance }}, so its emergency calls may fail

      - alert: CarrierDown
        expr: min by (carrier) (softswitch_carrier_up) == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: The carrier {{ $labels.carrier }} does not respond

      # `unless`, because a carrier that fails every try may have no calls to compare with.
      - alert: CarrierFailing
        expr: |
          sum by (carrier) (increase(softswitch_carrier_failures_total[10m])) >= 10
          unless sum by (carrier) (increase(softswitch_carrier_failures_total[10m])) * 9
            <= sum by (carrier) (increase(softswitch_calls_total{direction!="incoming", end_reason!="no_carrier"}[10m]))
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The carrier {{ $labels.carrier }} fails over a tenth of the calls offered to it

      - alert: CarrierNearlyFull
        expr: max by (carrier) (softswitch_carrier_channels_used / softswitch_carrier_channels_max) >= 0.9
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The carrier {{ $labels.carrier }} is at 90% of its channels

      - alert: TrunkFull
        expr: max by (trunk) (softswitch_trunk_channels_used / softswitch_trunk_channels_licensed) >= 1
        for: 15m
        labels: {severity: info}
        annotations:
          summary: The trunk {{ $labels.trunk }} has had no free channel for 15 minutes

      - alert: RelayDown
        expr: softswitch_relay_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: rtpengine does not respond to {{ $labels.instance }}, so calls may have no audio

  - name: money
    rules:
      - alert: CostlyCallsSurge
        # The floor is the first that has a value: the currency's own; 50,000 for older nodes, which name none;
        # what 2,000 ordinary calls have cost on average in the last day; or nothing.
        expr: |
          sum(increase(softswitch_revenue_forints_total{class=~"international|premium"}[1h])) > (
            max((
              label_replace(vector(50000), "currency", "HUF", "", "")
              or label_replace(vector(125), "currency", "EUR", "", "")
              or label_replace(vector(110), "currency", "GBP", "", "")
              or label_replace(vector(650), "currency", "RON", "", "")
              or label_replace(vector(140), "currency", "USD", "", "")
            ) and on (currency) softswitch_country_info)
            or 50000 * absent(softswitch_country_info)
            or 2000 * sum(increase(softswitch_revenue_forints_total{class=~"local|long_distance|mobile"}[1d]))
              / (sum(increase(softswitch_calls_total{class=~"local|long_distance|mobile", direction!="incoming", answered="true"}[1d])) > 0)
            or vector(0)
          )
          unless sum(increase(softswitch_revenue_forints_total{class=~"international|premium"}[1h]))
            <= 5 * sum(increase(softswitch_revenue_forints_total{class=~"international|premium"}[1h] offset 1d))
        labels: {severity: warning}
        annotations:
          summary: International and premium charges are over five times yesterday's

      - alert: PasswordGuessing
        expr: sum(rate(softswitch_logins_total{result=~"failed|locked_out"}[5m])) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: More than one login a second fails

      - alert: TariffsStale
        expr: softswitch_tariffs_stale == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Bad tariff files have left older prices in force on {{ $labels.instance }}

      - alert: ArchiveLagging
        expr: max(softswitch_archive_lag_seconds) > 300
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: CDRs have been waiting for the archive for over five minutes

  - name: store
    rules:
      - alert: StoreDown
        expr: softswitch_store_up == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: The store takes no writes from {{ $labels.instance }}, so only emergency calls begin there

      - alert: StoreSlow
        expr: histogram_quantile(0.99, rate(softswitch_store_latency_seconds_bucket[5m])) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: One write in 100 from {{ $labels.instance }} takes over 100 ms

      - alert: StoreLostWrites
        expr: increase(softswitch_store_replayed_writes_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: The store lost writes that it had confirmed to {{ $labels.instance }}

  - name: nodes
    rules:
      - alert: NodeDown
        expr: up{job="softswitch"} == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: The node {{ $labels.instance }} cannot be scraped

      - alert: NodeNotReady
        expr: softswitch_ready == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: The node {{ $labels.instance }} runs but is not ready

      - alert: LoopLagging
        expr: rate(softswitch_loop_lag_seconds_sum[5m]) / rate(softswitch_loop_lag_seconds_count[5m]) > 0.02
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The signalling loop of {{ $labels.instance }} runs over 20 ms late on average

      - alert: InternalErrors
        expr: increase(softswitch_internal_errors_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: The node {{ $labels.instance }} has logged a fault of its own

      - alert: ReloadFailed
        expr: increase(softswitch_reloads_total{result="failed"}[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: A reload left the old settings in force on {{ $labels.instance }}

      - alert: ConnectionsNearCap
        expr: softswitch_connections / softswitch_connections_max > 0.9
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The node {{ $labels.instance }} is at 90% of limits.connections

      - alert: OpenFilesNearLimit
        expr: softswitch_process_open_fds / (softswitch_process_max_fds > 0) > 0.8
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The node {{ $labels.instance }} is at 80% of its limit on open files
