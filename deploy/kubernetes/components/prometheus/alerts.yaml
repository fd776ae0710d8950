# Without the operator, `spec` is a plain Prometheus rule file. Each alert has a section of its
# name in docs/operate/runbook.md.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata: { name: keyloom }
spec:
  groups:
    - name: keyloom
      rules:
        - alert: KeyloomServiceDown
          expr: count(max by (service) (up{job="keyloom"}) == 1) < 7 or absent(up{job="keyloom"} == 1)
          for: 2m
          labels: { severity: critical }
          annotations: { summary: A service has no running replica. }
        - alert: KeyloomDatabaseDown
          expr: min by (service) (keyloom_database_up) == 0
          for: 1m
          labels: { severity: critical }
          annotations: { summary: A process cannot reach a PostgreSQL primary that takes writes. }
        # Each refusal counts, since a database that refuses only some writes may never stay down.
        - alert: KeyloomDatabaseRefusing
          expr: sum by (reason) (increase(keyloom_database_refusals_total[5m])) > 0
          for: 1m
          labels: { severity: warning }
          annotations: { summary: 'PostgreSQL answers, but refuses writes: {{ $labels.reason }}.' }
        - alert: KeyloomClockOffset
          expr: abs(keyloom_clock_offset_seconds) > 5
          for: 2m
          labels: { severity: warning }
          annotations: { summary: The clock of a replica differs from that of the database. }
        # Without Kafka there is no relay, and no gauge of the topics either.
        - alert: KeyloomGaugeMissing
          expr: >
            label_replace(absent(keyloom_database_up), "gauge", "keyloom_database_up", "", "")
            or label_replace(absent(keyloom_relay_lag_seconds) and on () keyloom_kafka_topic_missing,
            "gauge", "keyloom_relay_lag_seconds", "", "")
            or label_replace(absent(keyloom_consumer_lag_events), "gauge", "keyloom_consumer_lag_events", "", "")
            or label_replace(absent(keyloom_dead_letters), "gauge", "keyloom_dead_letters", "", "")
            or label_replace(absent(keyloom_webhook_backlog), "gauge", "keyloom_webhook_backlog", "", "")
            or label_replace(absent(keyloom_webhook_failing_seconds), "gauge", "keyloom_webhook_failing_seconds", "", "")
            or label_replace(absent(keyloom_notice_oldest_waiting_seconds), "gauge", "keyloom_notice_oldest_waiting_seconds", "", "")
            or label_replace(
            max by (consumer) (keyloom_dead_letters{consumer!=""}) unless on (consumer) keyloom_consumer_lag_events,
            "gauge", "keyloom_consumer_lag_events", "", "")
          for: 5m
          labels: { severity: warning }
          annotations: { summary: A gauge is missing and its alerts cannot fire. }
        - alert: KeyloomRequestsFailing
          expr: >
            sum(rate(keyloom_http_request_duration_seconds_count{status=~"5.."}[5m]))
            / sum(rate(keyloom_http_request_duration_seconds_count[5m])) > 0.02
          for: 5m
          labels: { severity: critical }
          annotations: { summary: Over 2% of requests get a 5xx. }
        - alert: KeyloomRequestsSlow
          expr: >
            histogram_quantile(0.99, sum by (le) (rate(keyloom_http_request_duration_seconds_bucket[5m]))) > 1
          for: 10m
          labels: { severity: warning }
          annotations: { summary: One request in a hundred takes over a second. }
        - alert: KeyloomRelayLagging
          expr: max(keyloom_relay_lag_seconds) > 60
          for: 2m
          labels: { severity: warning }
          annotations: { summary: Events are not reaching Kafka. }
        # The lag grows as fast as the clock only while the same event stays the oldest.
        - alert: KeyloomRelayStalled
          expr: max(keyloom_relay_lag_seconds) > 300 and deriv(max(keyloom_relay_lag_seconds)[5m:1m]) > 0.9
          for: 2m
          labels: { severity: critical }
          annotations: { summary: The relay has not moved for five minutes. }
        # On a quiet system a stopped consumer never reaches the threshold. `resets` counts the falls.
        - alert: KeyloomConsumerLagging
          expr: >
            max by (consumer) (keyloom_consumer_lag_events > 1000
            or (keyloom_consumer_lag_events > 0 and resets(keyloom_consumer_lag_events[5m]) == 0))
          for: 10m
          labels: { severity: warning }
          annotations: { summary: A consumer has stopped or is falling behind. }
        - alert: KeyloomTopicMissing
          expr: >
            max by (topic) (keyloom_kafka_topic_missing) > 0
            or max by (topic) (keyloom_relay_held_events) > 0
          for: 5m
          labels: { severity: warning }
          annotations:
            { summary: 'The topic {{ $labels.topic }} is missing, or its events still wait.' }
        - alert: KeyloomConsumerGap
          expr: max by (consumer) (keyloom_consumer_gaps) > 0
          for: 1m
          labels: { severity: warning }
          annotations: { summary: Kafka lost records before a consumer had read them. }
        - alert: KeyloomDeadLetters
          expr: max by (consumer) (keyloom_dead_letters) > 0
          for: 5m
          labels: { severity: warning }
          annotations: { summary: A consumer has stored dead letters. }
        - alert: KeyloomRestoreSuspected
          expr: max(keyloom_restore_suspected) > 0
          for: 1m
          labels: { severity: critical }
          annotations: { summary: 'The database seems restored, and revoked access may be back.' }
        - alert: KeyloomReplicaOutdated
          expr: sum(increase(keyloom_newer_data_total[5m])) > 0
          for: 5m
          labels: { severity: critical }
          annotations: { summary: A replica is waiting at data that a newer release wrote. }
        - alert: KeyloomWebhookBacklog
          expr: >
            max(keyloom_webhook_backlog{state="due"} > 1000
            or (keyloom_webhook_backlog{state="due"} > 0 and resets(keyloom_webhook_backlog{state="due"}[5m]) == 0))
          for: 10m
          labels: { severity: warning }
          annotations: { summary: Webhooks are due faster than they are sent. }
        - alert: KeyloomSubscriptionFailing
          expr: max by (app_id, webhook_id) (keyloom_webhook_failing_seconds) > 1800
          for: 5m
          labels: { severity: warning }
          annotations: { summary: A subscription has had nothing but failures for half an hour. }
        # A stray failure among many deliveries is no alert, but in a quiet app it may be all there is.
        - alert: KeyloomCodeDeliveryFailing
          expr: >
            sum by (channel) (increase(keyloom_code_deliveries_total{outcome="failed"}[15m])) > 3
            or max by (channel) (keyloom_code_failing_apps) > 0
            or sum by (channel) (increase(keyloom_code_deliveries_total{outcome="refused"}[15m])) > 5
            unless sum by (channel) (increase(keyloom_code_deliveries_total{outcome="sent"}[15m])) > 0
          for: 2m
          labels: { severity: warning }
          annotations: { summary: 'One-time codes are not going out by {{ $labels.channel }}.' }
        # A notice is tried again, so a stray failure is no alert. One that keeps failing gets stuck.
        - alert: KeyloomNoticeDeliveryFailing
          expr: >
            sum by (channel) (increase(keyloom_notice_deliveries_total{outcome="failed"}[15m])) > 3
            or sum by (channel) (increase(keyloom_notice_deliveries_total{outcome="refused"}[15m])) > 5
            unless sum by (channel) (increase(keyloom_notice_deliveries_total{outcome="sent"}[15m])) > 0
          for: 2m
          labels: { severity: warning }
          annotations: { summary: 'Notices are not going out by {{ $labels.channel }}.' }
        - alert: KeyloomNoticesStuck
          expr: max(keyloom_notice_oldest_waiting_seconds) > 1800
          for: 5m
          labels: { severity: warning }
          annotations: { summary: A notice has waited for half an hour. }
        - alert: KeyloomNoticesGivenUp
          expr: sum(increase(keyloom_notices_given_up_total[1h])) > 0
          labels: { severity: warning }
          annotations: { summary: A notice was given up and will never arrive. }
        - alert: KeyloomFidoMetadataStale
          expr: >
            max(keyloom_fido_metadata_age_seconds) > 3 * 86400
            or max(keyloom_fido_metadata_overdue_seconds) > 7 * 86400
          for: 10m
          labels: { severity: warning }
          annotations: { summary: The FIDO metadata is missing or out of date. }
        - alert: KeyloomClonedAuthenticator
          expr: sum(increase(keyloom_assertion_failures_total{reason="sign_count_replay"}[15m])) > 0
          labels: { severity: info }
          annotations: { summary: A valid signature came with a counter that did not rise. }
