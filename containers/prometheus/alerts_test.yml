# promtool test rules alerts_test.yml
# Each alert is seen to stay quiet and then to fire. The instances a and b are nodes.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: one failed emergency call is enough, and a restart is not one
    interval: 1m
    input_series:
      - {series: 'softswitch_emergency_failures_total{instance="a"}', values: '0x4 1x20'}
      - {series: 'softswitch_emergency_failures_total{instance="b"}', values: '3x2 0x22'}
    alert_rule_test:
      - {alertname: EmergencyCallFailed, eval_time: 4m, exp_alerts: []}
      - alertname: EmergencyCallFailed
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations:
              summary: An emergency call failed on a
      - {alertname: EmergencyCallFailed, eval_time: 20m, exp_alerts: []}

  - name: no way to an emergency carrier, but not a moment without one at the start
    interval: 1m
    input_series:
      - {series: 'softswitch_emergency_ready{instance="a"}', values: '0 1x3 0x10'}
      - {series: 'softswitch_emergency_ready{instance="b"}', values: '1x15'}
    alert_rule_test:
      - {alertname: EmergencyCallsWouldFail, eval_time: 0m, exp_alerts: []}
      - alertname: EmergencyCallsWouldFail
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations:
              summary: An emergency call would not get through a; `softswitch status` says why

  - name: a lost store at once, and a lesser fault once it has lasted
    interval: 1m
    input_series:
      - {series: 'softswitch_fault{instance="a", kind="store_lost"}', values: '0x1 1x15'}
      - {series: 'softswitch_fault{instance="b", kind="clock"}', values: '0x1 1x15'}
    alert_rule_test:
      - {alertname: StoreLost, eval_time: 1m, exp_alerts: []}
      - alertname: StoreLost
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, kind: store_lost}
            exp_annotations:
              summary: The node a has found its store empty or replaced, and takes only emergency calls
      - {alertname: NodeHasFault, eval_time: 6m, exp_alerts: []}
      - alertname: NodeHasFault
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: warning, instance: b, kind: clock}
            exp_annotations:
              summary: The node b has a fault of the kind clock; `softswitch status` names it

  - name: the last ready node vanishes
    interval: 1m
    input_series:
      - {series: 'softswitch_ready{instance="a"}', values: '0x15'}
      - {series: 'softswitch_ready{instance="b"}', values: '1x4 stale _x4 1x5'}
    alert_rule_test:
      - {alertname: NoNodeTakesCalls, eval_time: 4m, exp_alerts: []}
      - alertname: NoNodeTakesCalls
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: No node is ready to take calls
      - {alertname: NoNodeTakesCalls, eval_time: 11m, exp_alerts: []}

  - name: lasting overload, but not a burst or a drain
    interval: 30s
    input_series:
      - {series: 'softswitch_turned_away_total{instance="a", reason="overload"}', values: '0x3 50x11 60+10x19'}
      - {series: 'softswitch_turned_away_total{instance="b", reason="shutdown"}', values: '0+10x40'}
    alert_rule_test:
      - {alertname: Overloaded, eval_time: 4m, exp_alerts: []}
      - alertname: Overloaded
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, reason: overload}
            exp_annotations:
              summary: The node a is overloaded, and turns calls and registrations away

  - name: the nodes hold the same registrations, so losing a node loses none
    interval: 1m
    input_series:
      - {series: 'softswitch_registrations{instance="a"}', values: '1000x79 700x20'}
      - {series: 'softswitch_registrations{instance="b"}', values: '1000x64 stale'}
    alert_rule_test:
      - {alertname: RegistrationsDropped, eval_time: 79m, exp_alerts: []}
      - alertname: RegistrationsDropped
        eval_time: 86m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Over a fifth fewer lines are registered than an hour ago

  - name: 1.9% of all nodes' calls fail, then 2.1%
    interval: 1m
    input_series:
      - {series: 'softswitch_quality_calls_total{instance="a", scope="incoming"}', values: '0+500x130'}
      - {series: 'softswitch_quality_calls_total{instance="b", scope="incoming"}', values: '0+500x130'}
      - series: 'softswitch_quality_failures_total{instance="a", scope="incoming", reason="no_response"}'
        values: '0+19x60 1161+21x69'
    alert_rule_test:
      - {alertname: TooManyCallsFail, eval_time: 60m, exp_alerts: []}
      - alertname: TooManyCallsFail
        eval_time: 130m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Over 2% of the last hour's calls failed

  - name: 1.3% of on-net calls fail, then 1.5%
    interval: 1m
    input_series:
      - {series: 'softswitch_quality_calls_total{instance="a", scope="on_net"}', values: '0+500x130'}
      - {series: 'softswitch_quality_calls_total{instance="b", scope="on_net"}', values: '0+500x130'}
      - series: 'softswitch_quality_failures_total{instance="a", scope="on_net", reason="no_response"}'
        values: '0+13x60 795+15x69'
      - series: 'softswitch_quality_failures_total{instance="a", scope="off_net", reason="no_carrier"}'
        values: '0+100x130'
    alert_rule_test:
      - {alertname: TooManyOnNetCallsFail, eval_time: 60m, exp_alerts: []}
      - alertname: TooManyOnNetCallsFail
        eval_time: 130m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Over 1.4% of the last hour's on-net calls failed

  - name: 2.6% of off-net calls fail, then 2.8%
    interval: 1m
    input_series:
      - {series: 'softswitch_quality_calls_total{instance="a", scope="off_net"}', values: '0+500x130'}
      - {series: 'softswitch_quality_calls_total{instance="b", scope="off_net"}', values: '0+500x130'}
      - series: 'softswitch_quality_failures_total{instance="a", scope="off_net", reason="no_response"}'
        values: '0+26x60 1588+28x69'
      - series: 'softswitch_quality_failures_total{instance="a", scope="on_net", reason="no_response"}'
        values: '0+100x130'
    alert_rule_test:
      - {alertname: TooManyOffNetCallsFail, eval_time: 60m, exp_alerts: []}
      - alertname: TooManyOffNetCallsFail
        eval_time: 130m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Over 2.7% of the last hour's off-net calls failed

  - name: every call fails, but at first they are too few to judge
    interval: 1m
    input_series:
      - {series: 'softswitch_quality_calls_total{instance="a", scope="on_net"}', values: '0+1x60 70+10x29'}
      - series: 'softswitch_quality_failures_total{instance="a", scope="on_net", reason="no_response"}'
        values: '0+1x60 70+10x29'
    alert_rule_test:
      - {alertname: TooManyCallsFail, eval_time: 60m, exp_alerts: []}
      - alertname: TooManyCallsFail
        eval_time: 80m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Over 2% of the last hour's calls failed

  - name: set-up takes 11 s, then 13 s
    interval: 1m
    input_series:
      - {series: 'softswitch_call_setup_seconds_count{instance="a"}', values: '0+10x130'}
      - {series: 'softswitch_call_setup_seconds_sum{instance="a"}', values: '0+110x60 6730+130x69'}
    alert_rule_test:
      - {alertname: SlowCallSetup, eval_time: 60m, exp_alerts: []}
      - alertname: SlowCallSetup
        eval_time: 130m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: The last hour's calls took over 12 s on average to ring

  - name: one node loses its last carrier
    interval: 1m
    input_series:
      - {series: 'softswitch_carrier_up{instance="a", carrier="first"}', values: '0x10'}
      - {series: 'softswitch_carrier_up{instance="a", carrier="second"}', values: '1x4 0x5'}
      - {series: 'softswitch_carrier_up{instance="b", carrier="first"}', values: '1x10'}
    alert_rule_test:
      - {alertname: AllCarriersDown, eval_time: 4m, exp_alerts: []}
      - alertname: AllCarriersDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations:
              summary: No carrier responds to a, so its emergency calls may fail

  - name: a carrier that two nodes miss is one alert
    interval: 1m
    input_series:
      - {series: 'softswitch_carrier_up{instance="a", carrier="first"}', values: '1 0 1 1 1 0x5'}
      - {series: 'softswitch_carrier_up{instance="b", carrier="first"}', values: '1x4 0x5'}
      - {series: 'softswitch_carrier_up{instance="a", carrier="second"}', values: '1x10'}
    alert_rule_test:
      - {alertname: CarrierDown, eval_time: 1m, exp_alerts: []}
      - alertname: CarrierDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, carrier: first}
            exp_annotations:
              summary: The carrier first does not respond

  - name: a carrier fails 5% of its tries, then 17%
    interval: 1m
    input_series:
      - {series: 'softswitch_carrier_failures_total{instance="a", carrier="first"}', values: '0+5x20 120+20x19'}
      - series: 'softswitch_calls_total{instance="a", carrier="first", direction="outgoing", end_reason="caller"}'
        values: '0+95x40'
      - series: 'softswitch_calls_total{instance="a", carrier="first", direction="incoming", end_reason="caller"}'
        values: '0+500x40'
    alert_rule_test:
      - {alertname: CarrierFailing, eval_time: 20m, exp_alerts: []}
      - alertname: CarrierFailing
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, carrier: first}
            exp_annotations:
              summary: The carrier first fails over a tenth of the calls offered to it

  - name: a carrier fails every try, and another takes the calls
    interval: 1m
    input_series:
      - {series: 'softswitch_carrier_failures_total{instance="a", carrier="first"}', values: '0x9 5+5x20'}
      - {series: 'softswitch_carrier_failures_total{instance="a", carrier="second"}', values: '0x30'}
      - series: 'softswitch_calls_total{instance="a", carrier="second", direction="outgoing", end_reason="caller"}'
        values: '0+5x30'
    alert_rule_test:
      - {alertname: CarrierFailing, eval_time: 9m, exp_alerts: []}
      - alertname: CarrierFailing
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, carrier: first}
            exp_annotations:
              summary: The carrier first fails over a tenth of the calls offered to it

  - name: every node reports the same channels of a carrier
    interval: 1m
    input_series:
      - {series: 'softswitch_carrier_channels_used{instance="a", carrier="first"}', values: '26x14 27x15'}
      - {series: 'softswitch_carrier_channels_max{instance="a", carrier="first"}', values: '30x30'}
      - {series: 'softswitch_carrier_channels_used{instance="b", carrier="first"}', values: '26x14 27x15'}
      - {series: 'softswitch_carrier_channels_max{instance="b", carrier="first"}', values: '30x30'}
    alert_rule_test:
      - {alertname: CarrierNearlyFull, eval_time: 14m, exp_alerts: []}
      - alertname: CarrierNearlyFull
        eval_time: 26m
        exp_alerts:
          - exp_labels: {severity: warning, carrier: first}
            exp_annotations:
              summary: The carrier first is at 90% of its channels

  - name: every node reports the same channels of a trunk
    interval: 1m
    input_series:
      - {series: 'softswitch_trunk_channels_used{instance="a", trunk="+3617071000"}', values: '4x19 5x20'}
      - {series: 'softswitch_trunk_channels_licensed{instance="a", trunk="+3617071000"}', values: '5x40'}
      - {series: 'softswitch_trunk_channels_used{instance="b", trunk="+3617071000"}', values: '4x19 5x20'}
      - {series: 'softswitch_trunk_channels_licensed{instance="b", trunk="+3617071000"}', values: '5x40'}
    alert_rule_test:
      - {alertname: TrunkFull, eval_time: 19m, exp_alerts: []}
      - alertname: TrunkFull
        eval_time: 36m
        exp_alerts:
          - exp_labels: {severity: info, trunk: '+3617071000'}
            exp_annotations:
              summary: The trunk +3617071000 has had no free channel for 15 minutes

  - name: rtpengine stops
    interval: 1m
    input_series:
      - {series: 'softswitch_relay_up{instance="a"}', values: '1x4 0x5'}
      - {series: 'softswitch_relay_up{instance="b"}', values: '1x10'}
    alert_rule_test:
      - {alertname: RelayDown, eval_time: 5m, exp_alerts: []}
      - alertname: RelayDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations:
              summary: rtpengine does not respond to a, so calls may have no audio

  - name: costly calls rise above 50,000 an hour on a node that names no currency, with no day to compare with
    interval: 1m
    input_series:
      - series: 'softswitch_revenue_forints_total{instance="a", class="international"}'
        values: '0+500x60 32000+2000x59'
      - {series: 'softswitch_revenue_forints_total{instance="a", class="mobile"}', values: '0+9000x120'}
    alert_rule_test:
      - {alertname: CostlyCallsSurge, eval_time: 60m, exp_alerts: []}
      - alertname: CostlyCallsSurge
        eval_time: 120m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: International and premium charges are over five times yesterday's

  - name: the floor is 50,000 in HUF
    interval: 1m
    input_series:
      - {series: 'softswitch_country_info{instance="a", currency="HUF"}', values: '1x120'}
      - {series: 'softswitch_country_info{instance="b", currency="HUF"}', values: '1x120'}
      - {series: 'softswitch_revenue_forints_total{instance="a", class="premium"}', values: '0+800x60 48900+900x59'}
    alert_rule_test:
      - {alertname: CostlyCallsSurge, eval_time: 60m, exp_alerts: []}
      - alertname: CostlyCallsSurge
        eval_time: 120m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: International and premium charges are over five times yesterday's

  - name: the floor is 125 in EUR
    interval: 1m
    input_series:
      - {series: 'softswitch_country_info{instance="a", currency="EUR"}', values: '1x120'}
      - {series: 'softswitch_country_info{instance="b", currency="EUR"}', values: '1x120'}
      - {series: 'softswitch_revenue_forints_total{instance="a", class="premium"}', values: '0+2x60 123+3x59'}
    alert_rule_test:
      - {alertname: CostlyCallsSurge, eval_time: 60m, exp_alerts: []}
      - alertname: CostlyCallsSurge
        eval_time: 120m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: International and premium charges are over five times yesterday's

  - name: in another currency the floor is 2,000 ordinary calls, here of 500 each
    interval: 1m
    input_series:
      - {series: 'softswitch_country_info{instance="a", currency="IDR"}', values: '1x120'}
      - {series: 'softswitch_country_info{instance="b", currency="IDR"}', values: '1x120'}
      - {series: 'softswitch_revenue_forints_total{instance="a", class="premium"}', values: '0+16000x60 978000+18000x59'}
      - {series: 'softswitch_revenue_forints_total{instance="a", class="mobile"}', values: '0+5000x120'}
      - series: 'softswitch_calls_total{instance="a", class="mobile", direction="outgoing", answered="true"}'
        values: '0+10x120'
    alert_rule_test:
      - {alertname: CostlyCallsSurge, eval_time: 60m, exp_alerts: []}
      - alertname: CostlyCallsSurge
        eval_time: 120m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: International and premium charges are over five times yesterday's

  - name: with no ordinary call to go by there is no floor
    interval: 1m
    input_series:
      - {series: 'softswitch_country_info{instance="a", currency="KWD"}', values: '1x120'}
      - {series: 'softswitch_country_info{instance="b", currency="KWD"}', values: '1x120'}
      - {series: 'softswitch_revenue_forints_total{instance="a", class="premium"}', values: '0x60 0.1+0.1x59'}
    alert_rule_test:
      - {alertname: CostlyCallsSurge, eval_time: 60m, exp_alerts: []}
      - alertname: CostlyCallsSurge
        eval_time: 120m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: International and premium charges are over five times yesterday's

  - name: the config names another country than the store
    interval: 1m
    input_series:
      - {series: 'softswitch_fault{instance="a", kind="country"}', values: '1x10'}
    alert_rule_test:
      - alertname: NodeHasFault
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, kind: country}
            exp_annotations:
              summary: The node a has a fault of the kind country; `softswitch status` names it

  - name: costly calls are as high as yesterday, then six times that
    interval: 1m
    input_series:
      - series: 'softswitch_revenue_forints_total{instance="a", class="premium"}'
        values: '0+1000x1560 1566000+6000x59'
    alert_rule_test:
      - {alertname: CostlyCallsSurge, eval_time: 26h, exp_alerts: []}
      - alertname: CostlyCallsSurge
        eval_time: 27h
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: International and premium charges are over five times yesterday's

  - name: failed logins add up over the nodes
    interval: 1m
    input_series:
      - {series: 'softswitch_logins_total{instance="a", result="failed"}', values: '0+40x40'}
      - {series: 'softswitch_logins_total{instance="b", result="locked_out"}', values: '0x19 40+40x20'}
      - {series: 'softswitch_logins_total{instance="a", result="challenged"}', values: '0+6000x40'}
    alert_rule_test:
      - {alertname: PasswordGuessing, eval_time: 19m, exp_alerts: []}
      - alertname: PasswordGuessing
        eval_time: 38m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: More than one login a second fails

  - name: bad tariff files that are not mended
    interval: 1m
    input_series:
      - {series: 'softswitch_tariffs_stale{instance="a"}', values: '0 1x10'}
      - {series: 'softswitch_tariffs_stale{instance="b"}', values: '0 1 1 0x8'}
    alert_rule_test:
      - {alertname: TariffsStale, eval_time: 5m, exp_alerts: []}
      - alertname: TariffsStale
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: Bad tariff files have left older prices in force on a

  - name: the archiver stops
    interval: 1m
    input_series:
      - {series: 'softswitch_archive_lag_seconds{instance="a"}', values: '0+60x15'}
      - {series: 'softswitch_archive_lag_seconds{instance="b"}', values: '0+60x15'}
    alert_rule_test:
      - {alertname: ArchiveLagging, eval_time: 9m, exp_alerts: []}
      - alertname: ArchiveLagging
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: CDRs have been waiting for the archive for over five minutes

  - name: one node loses the store
    interval: 1m
    input_series:
      - {series: 'softswitch_store_up{instance="a"}', values: '1x4 0x5'}
      - {series: 'softswitch_store_up{instance="b"}', values: '1x10'}
    alert_rule_test:
      - {alertname: StoreDown, eval_time: 4m, exp_alerts: []}
      - alertname: StoreDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations:
              summary: The store takes no writes from a, so only emergency calls begin there

  - name: slow writes go from 0.5% to 5%
    interval: 1m
    input_series:
      - {series: 'softswitch_store_latency_seconds_bucket{instance="a", le="0.1"}', values: '0+995x20 20850+950x19'}
      - {series: 'softswitch_store_latency_seconds_bucket{instance="a", le="0.25"}', values: '0+1000x40'}
      - {series: 'softswitch_store_latency_seconds_bucket{instance="a", le="+Inf"}', values: '0+1000x40'}
    alert_rule_test:
      - {alertname: StoreSlow, eval_time: 20m, exp_alerts: []}
      - alertname: StoreSlow
        eval_time: 36m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: One write in 100 from a takes over 100 ms

  - name: a failover loses writes
    interval: 1m
    input_series:
      - {series: 'softswitch_store_replayed_writes_total{instance="a"}', values: '0x4 12x25'}
    alert_rule_test:
      - {alertname: StoreLostWrites, eval_time: 4m, exp_alerts: []}
      - alertname: StoreLostWrites
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: The store lost writes that it had confirmed to a
      - {alertname: StoreLostWrites, eval_time: 25m, exp_alerts: []}

  - name: a node stops, and other jobs are not ours
    interval: 1m
    input_series:
      - {series: 'up{instance="a", job="softswitch"}', values: '1x4 0x5'}
      - {series: 'up{instance="b", job="other"}', values: '0x10'}
    alert_rule_test:
      - {alertname: NodeDown, eval_time: 5m, exp_alerts: []}
      - alertname: NodeDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, job: softswitch}
            exp_annotations:
              summary: The node a cannot be scraped

  - name: a node stays unready for longer than a restart takes
    interval: 1m
    input_series:
      - {series: 'softswitch_ready{instance="a"}', values: '1x4 0x5'}
      - {series: 'softswitch_ready{instance="b"}', values: '1x5 0 0 1x2'}
    alert_rule_test:
      - {alertname: NodeNotReady, eval_time: 6m, exp_alerts: []}
      - alertname: NodeNotReady
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: The node a runs but is not ready

  - name: the loop runs 1 ms late, then 50 ms
    interval: 1m
    input_series:
      - {series: 'softswitch_loop_lag_seconds_count{instance="a"}', values: '0+500x30'}
      - {series: 'softswitch_loop_lag_seconds_sum{instance="a"}', values: '0+0.5x14 32+25x15'}
    alert_rule_test:
      - {alertname: LoopLagging, eval_time: 14m, exp_alerts: []}
      - alertname: LoopLagging
        eval_time: 26m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: The signalling loop of a runs over 20 ms late on average

  - name: one internal error is enough
    interval: 1m
    input_series:
      - {series: 'softswitch_internal_errors_total{instance="a"}', values: '0x4 1x25'}
    alert_rule_test:
      - {alertname: InternalErrors, eval_time: 4m, exp_alerts: []}
      - alertname: InternalErrors
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: The node a has logged a fault of its own
      - {alertname: InternalErrors, eval_time: 25m, exp_alerts: []}

  - name: a reload fails after some that worked
    interval: 1m
    input_series:
      - {series: 'softswitch_reloads_total{instance="a", result="ok"}', values: '0+1x10'}
      - {series: 'softswitch_reloads_total{instance="a", result="failed"}', values: '0x4 1x5'}
    alert_rule_test:
      - {alertname: ReloadFailed, eval_time: 4m, exp_alerts: []}
      - alertname: ReloadFailed
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, result: failed}
            exp_annotations:
              summary: A reload left the old settings in force on a

  - name: connections pass 90% of the cap
    interval: 1m
    input_series:
      - {series: 'softswitch_connections{instance="a"}', values: '44000x9 46000x10'}
      - {series: 'softswitch_connections_max{instance="a"}', values: '50000x20'}
    alert_rule_test:
      - {alertname: ConnectionsNearCap, eval_time: 9m, exp_alerts: []}
      - alertname: ConnectionsNearCap
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: The node a is at 90% of limits.connections

  - name: open files pass 80% of the limit
    interval: 1m
    input_series:
      - {series: 'softswitch_process_open_fds{instance="a"}', values: '800x9 900x10'}
      - {series: 'softswitch_process_max_fds{instance="a"}', values: '1024x20'}
    alert_rule_test:
      - {alertname: OpenFilesNearLimit, eval_time: 9m, exp_alerts: []}
      - alertname: OpenFilesNearLimit
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: The node a is at 80% of its limit on open files
