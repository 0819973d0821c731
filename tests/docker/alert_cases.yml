# For `promtool test rules`. Each check lists all the alerts that are firing.
rule_files: [../../docker/prometheus/alerts.yml]
evaluation_interval: 15s
tests:
  - name: A gateway that stops answering
    interval: 15s
    input_series:
      - {series: 'up{job="gateway"}', values: 1x4 0x20}
    promql_expr_test:
      - {expr: &firing 'ALERTS{alertstate="firing"}', eval_time: 1m30s, exp_samples: []}
      - expr: *firing
        eval_time: 2m
        exp_samples:
          - labels: 'ALERTS{alertname="GatewayDown", alertstate="firing", severity="critical", job="gateway"}'
            value: 1

  - name: One restart is not a loop, and two are
    interval: 15s
    input_series:
      - {series: 'process_start_time_seconds{job="gateway"}', values: 1x4 2x4 3x4}
    promql_expr_test:
      - {expr: *firing, eval_time: 2m, exp_samples: []}
      - expr: *firing
        eval_time: 3m
        exp_samples:
          - labels: 'ALERTS{alertname="GatewayRestarting", alertstate="firing", severity="critical", job="gateway"}'
            value: 1

  - name: A damaged journal raises one alert, not two
    interval: 15s
    input_series:
      - {series: 'gateway_journal_damaged', values: 0x4 1x8}
      - {series: 'gateway_log_problem_time_seconds{level="error", event="journal_damaged"}', values: _x5 75x8}
    promql_expr_test:
      - {expr: *firing, eval_time: 1m, exp_samples: []}
      - expr: *firing
        eval_time: 2m
        exp_samples:
          - labels: 'ALERTS{alertname="JournalDamaged", alertstate="firing", severity="critical"}'
            value: 1

  - name: The first error of its kind is seen, and lapses after ten minutes
    interval: 15s
    input_series:
      - {series: 'gateway_log_problem_time_seconds{level="error", event="internal_error"}', values: _x5 75x60}
    promql_expr_test:
      - {expr: *firing, eval_time: 1m, exp_samples: []}
      - expr: *firing
        eval_time: 11m
        exp_samples:
          - labels: 'ALERTS{alertname="GatewayError", alertstate="firing", severity="critical", level="error", event="internal_error"}'
            value: 1
      - {expr: *firing, eval_time: 11m30s, exp_samples: []}

  - name: Timers that become late
    interval: 15s
    input_series:
      - {series: 'gateway_timer_lateness_seconds_bucket{le="0.1"}', values: 0+100x8 800x20}
      - {series: 'gateway_timer_lateness_seconds_bucket{le="0.5"}', values: 0+100x29}
      - {series: 'gateway_timer_lateness_seconds_bucket{le="+Inf"}', values: 0+100x29}
    promql_expr_test:
      - {expr: *firing, eval_time: 2m, exp_samples: []}
      - expr: *firing
        eval_time: 4m
        exp_samples:
          - labels: 'ALERTS{alertname="GatewayOverloaded", alertstate="firing", severity="warning"}'
            value: 1

  - name: Dropped log lines
    interval: 15s
    input_series:
      - {series: 'gateway_log_dropped_lines_total', values: 0x4 9x60}
    promql_expr_test:
      - {expr: *firing, eval_time: 1m, exp_samples: []}
      - expr: *firing
        eval_time: 2m
        exp_samples:
          - labels: 'ALERTS{alertname="LogLinesDropped", alertstate="firing", severity="warning"}'
            value: 1
      - {expr: *firing, eval_time: 13m, exp_samples: []}

  - name: An outage of the MQTT broker raises one alert, whatever follows from it
    interval: 15s
    input_series:
      - {series: 'gateway_mqtt_connected', values: 1x4 0x20}
      - {series: 'gateway_mqtt_away_subscribed', values: 1x4 0x20}
      - {series: 'gateway_mqtt_accounts_pending', values: 0x4 1x20}
      - {series: 'gateway_mqtt_lag_seconds', values: 0x4 15+15x20}
    promql_expr_test:
      - {expr: *firing, eval_time: 1m30s, exp_samples: []}
      - expr: *firing
        eval_time: 5m
        exp_samples:
          - labels: 'ALERTS{alertname="MqttDisconnected", alertstate="firing", severity="warning"}'
            value: 1

  - name: A lag that lasts
    interval: 15s
    input_series:
      - {series: 'gateway_mqtt_connected', values: 1x20}
      - {series: 'gateway_mqtt_lag_seconds', values: 10x4 11x15}
    promql_expr_test:
      - {expr: *firing, eval_time: 2m, exp_samples: []}
      - expr: *firing
        eval_time: 3m
        exp_samples:
          - labels: 'ALERTS{alertname="MqttBehind", alertstate="firing", severity="warning"}'
            value: 1

  - name: A refused subscription
    interval: 15s
    input_series:
      - {series: 'gateway_mqtt_connected', values: 1x20}
      - {series: 'gateway_mqtt_away_subscribed', values: 1x4 0x15}
    promql_expr_test:
      - {expr: *firing, eval_time: 1m30s, exp_samples: []}
      - expr: *firing
        eval_time: 2m
        exp_samples:
          - labels: 'ALERTS{alertname="AwayFeedNotSubscribed", alertstate="firing", severity="warning"}'
            value: 1

  - name: Accounts that are not taken
    interval: 15s
    input_series:
      - {series: 'gateway_mqtt_connected', values: 1x20}
      - {series: 'gateway_mqtt_accounts_pending', values: 0x4 1x15}
    promql_expr_test:
      - {expr: *firing, eval_time: 2m, exp_samples: []}
      - expr: *firing
        eval_time: 3m
        exp_samples:
          - labels: 'ALERTS{alertname="MqttAccountsPending", alertstate="firing", severity="warning"}'
            value: 1

  - name: A warning about the service
    interval: 15s
    input_series:
      - {series: 'gateway_log_problem_time_seconds{level="warning", event="publisher_restarted"}', values: _x5 75x60}
    promql_expr_test:
      - {expr: *firing, eval_time: 1m, exp_samples: []}
      - expr: *firing
        eval_time: 2m
        exp_samples:
          - labels: 'ALERTS{alertname="ServiceWarning", alertstate="firing", severity="warning", level="warning", event="publisher_restarted"}'
            value: 1
      - {expr: *firing, eval_time: 12m, exp_samples: []}

  - name: A warning about a client
    interval: 15s
    input_series:
      - {series: 'gateway_log_problem_time_seconds{level="warning", event="logon_refused"}', values: _x5 75x60}
    promql_expr_test:
      - {expr: *firing, eval_time: 1m, exp_samples: []}
      - expr: *firing
        eval_time: 2m
        exp_samples:
          - labels: 'ALERTS{alertname="ClientWarning", alertstate="firing", severity="info", level="warning", event="logon_refused"}'
            value: 1
      - {expr: *firing, eval_time: 12m, exp_samples: []}
