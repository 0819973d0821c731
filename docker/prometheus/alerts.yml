# docs/operations.md says what to do about each. An alert on a log event lasts ten minutes after its latest line.
groups:
  - name: gateway
    rules:
      - alert: GatewayDown
        expr: up{job="gateway"} == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: The gateway does not answer. Look for journal_failed or market_failed at the end of its log.

      - alert: GatewayRestarting
        expr: changes(process_start_time_seconds{job="gateway"}[15m]) >= 2
        labels: {severity: critical}
        annotations:
          summary: The gateway keeps restarting. Look for journal_failed or market_failed in its log.

      - alert: JournalDamaged
        expr: gateway_journal_damaged == 1
        labels: {severity: critical}
        annotations:
          summary: A commit cannot be read. See journal_damaged in the log.

      - alert: GatewayError
        expr: time() - gateway_log_problem_time_seconds{level=~"error|critical", event!="journal_damaged"} < 600
        labels: {severity: critical}
        annotations:
          summary: The gateway logged {{ $labels.event }}.

      - alert: GatewayOverloaded
        expr: histogram_quantile(0.99, rate(gateway_timer_lateness_seconds_bucket[5m])) > 0.1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: More than one timer in a hundred is over 100 ms late.

      - alert: LogLinesDropped
        expr: increase(gateway_log_dropped_lines_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: The log is not being read or written. Look for log_dropped once it is.

      - alert: MqttDisconnected
        expr: gateway_mqtt_connected == 0
        for: 30s
        labels: {severity: warning}
        annotations:
          summary: The MQTT broker is not connected. See mqtt_lost in the log.

      - alert: MqttBehind
        expr: gateway_mqtt_lag_seconds > 10 and gateway_mqtt_connected == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: Executions reach the MQTT broker more than 10 s late.

      - alert: AwayFeedNotSubscribed
        expr: gateway_mqtt_away_subscribed == 0 and gateway_mqtt_connected == 1
        for: 30s
        labels: {severity: warning}
        annotations:
          summary: No away quote can arrive. See away_subscription_refused in the log.

      - alert: MqttAccountsPending
        expr: gateway_mqtt_accounts_pending == 1 and gateway_mqtt_connected == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: The MQTT broker has not taken a change of accounts. See mqtt_accounts_failed in the log.

      - alert: ServiceWarning
        expr: >-
          time() - gateway_log_problem_time_seconds{level="warning",
          event=~"journal_locked|journal_tail_cut|publisher_restarted|mqtt_subscriber_dropped|away_refused|wire_log_failed|series_expired|chain_expired|chain_series_skipped|setting_breaks_rule"} < 600
        labels: {severity: warning}
        annotations:
          summary: The gateway logged {{ $labels.event }}.

      # Firms cause these as they test, so they inform and should page no one.
      - alert: ClientWarning
        expr: >-
          time() - gateway_log_problem_time_seconds{level="warning",
          event=~"logon_refused|logout|sequence_reset|session_reject|business_reject|client_reject|garbled|http_refused|risk_blocked|dont_know_trade|inquiry_rejected"} < 600
        labels: {severity: info}
        annotations:
          summary: A client caused {{ $labels.event }}.
