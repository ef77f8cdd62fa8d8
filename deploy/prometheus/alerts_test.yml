# Run by `go test ./deploy/...`. In each case the first half hour is healthy, or nearly, and the second is not.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="gpmbridge", instance="a"}', values: 1x30 0x30}
      - {series: 'up{job="gpmbridge", instance="b"}', values: 1x60}
    alert_rule_test:
      - {alertname: GpmbridgeDown, eval_time: 29m}
      - alertname: GpmbridgeDown
        eval_time: 58m
        exp_alerts:
          - exp_labels: {severity: critical, job: gpmbridge, instance: a}
            exp_annotations:
              summary: A gpmbridge process cannot be scraped.
              runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgedown

  - interval: 1m
    input_series:
      - {series: 'gpmbridge_database_up{instance="a"}', values: 1x10 0 1x18 0x30}
    alert_rule_test:
      - {alertname: GpmbridgeDatabaseDown, eval_time: 29m}
      - alertname: GpmbridgeDatabaseDown
        eval_time: 58m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations:
              summary: The database does not answer or takes no writes, so orders get 503.
              runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgedatabasedown

  - interval: 1m
    input_series:
      - {series: 'gpmbridge_temporal_up{instance="a"}', values: 1x10 0x2 1x16 0x30}
    alert_rule_test:
      - {alertname: GpmbridgeTemporalDown, eval_time: 29m}
      - alertname: GpmbridgeTemporalDown
        eval_time: 58m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations:
              summary: Temporal cannot be reached, so accepted orders wait.
              runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgetemporaldown

  - interval: 1m
    input_series:
      - {series: 'gpmbridge_temporal_up', values: 1x60}
      - {series: 'temporal_num_pollers{job="gpmbridge", poller_type="activity_task"}', values: 0x30 stale}
    alert_rule_test:
      - {alertname: GpmbridgeNoWorker, eval_time: 29m}
      - alertname: GpmbridgeNoWorker
        eval_time: 58m
        exp_alerts:
          - exp_labels: {severity: critical, job: gpmbridge, poller_type: activity_task}
            exp_annotations:
              summary: No process runs a worker, so accepted orders wait.
              runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgenoworker

  - interval: 1m
    input_series:
      - {series: 'gpmbridge_http_requests_total{route="POST /subscriptions", code="503"}', values: 0x20 1x10 2+1x30}
      - {series: 'gpmbridge_http_requests_total{route="POST /subscriptions", code="201"}', values: 0+5x60}
    alert_rule_test:
      - {alertname: GpmbridgeOrdersFailing, eval_time: 29m}
      - alertname: GpmbridgeOrdersFailing
        eval_time: 58m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: GPM's orders are getting 5xx answers.
              runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgeordersfailing

  - interval: 1m
    input_series:
      - {series: 'gpmbridge_http_requests_total{route="POST /subscriptions", code="403"}', values: 0x30 1x30}
      - {series: 'gpmbridge_http_requests_total{route="POST /subscriptions", code="422"}', values: 0+1x60}
    alert_rule_test:
      - {alertname: GpmbridgeOrdersRefused, eval_time: 29m}
      - alertname: GpmbridgeOrdersRefused
        eval_time: 58m
        exp_alerts:
          - exp_labels: {severity: warning, code: "403"}
            exp_annotations:
              summary: An order was turned away.
              runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgeordersrefused

  - interval: 1m
    input_series:
      - {series: 'gpmbridge_needs_attention{instance="a"}', values: 0x30 2x30}
      - {series: 'gpmbridge_needs_attention{instance="b"}', values: 0x30 2x30}
    alert_rule_test:
      - {alertname: GpmbridgeNeedsAttention, eval_time: 29m}
      - alertname: GpmbridgeNeedsAttention
        eval_time: 58m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: A subscription needs a person.
              runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgeneedsattention

  - interval: 1m
    input_series:
      - {series: 'gpmbridge_backend_calls_total{outcome="fault"}', values: 0+1x60}
      - {series: 'gpmbridge_backend_calls_total{outcome="done"}', values: 0+9x30 270x30}
    alert_rule_test:
      - {alertname: GpmbridgeBackendFailing, eval_time: 29m}
      - alertname: GpmbridgeBackendFailing
        eval_time: 58m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: Most calls to the backend fail.
              runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgebackendfailing

  - interval: 1m
    input_series:
      - {series: 'gpmbridge_product_backend_calls_total{product="loyalty",outcome="fault"}', values: 0+1x60}
      - {series: 'gpmbridge_product_backend_calls_total{product="invoices",outcome="done"}', values: 0+100x60}
      - {series: 'gpmbridge_backend_calls_total{kind="activate",outcome="refused"}', values: 0x20 1x20 2+1x20}
    alert_rule_test:
      - alertname: GpmbridgeProductBackendFailing
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: critical, product: loyalty}
            exp_annotations:
              summary: Most calls to the backend of loyalty fail.
              runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgeproductbackendfailing
      - {alertname: GpmbridgeBackendRefuses, eval_time: 40m}
      - alertname: GpmbridgeBackendRefuses
        eval_time: 50m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: The backend has refused five or more operations in half an hour.
              runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgebackendrefuses

  - interval: 1m
    input_series:
      - {series: 'gpmbridge_oldest_unreported_seconds{instance="a"}', values: 0+60x60}
      - {series: 'gpmbridge_oldest_unreported_seconds{instance="b"}', values: 0+60x60}
    alert_rule_test:
      - {alertname: GpmbridgeReportsOverdue, eval_time: 29m}
      - alertname: GpmbridgeReportsOverdue
        eval_time: 58m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: GPM has been owed a report for over half an hour.
              runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgereportsoverdue

  - interval: 1m
    input_series:
      - {series: 'gpmbridge_token_fetches_total{location="cz", outcome="error"}', values: 0+1x60}
      - {series: 'gpmbridge_token_fetches_total{location="cz", outcome="ok"}', values: 0+1x30 30x30}
      - {series: 'gpmbridge_token_fetches_total{location="sk", outcome="ok"}', values: 0+1x60}
    alert_rule_test:
      - {alertname: GpmbridgeTokensFailing, eval_time: 29m}
      - alertname: GpmbridgeTokensFailing
        eval_time: 58m
        exp_alerts:
          - exp_labels: {severity: critical, location: cz}
            exp_annotations:
              summary: GPM issues no access tokens, so no report can be sent.
              runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgetokensfailing

  - interval: 1m
    input_series:
      - {series: 'gpmbridge_relay_backlog{instance="a"}', values: 60x30 500x30}
      - {series: 'gpmbridge_relay_backlog{instance="b"}', values: 60x30 500x30}
    alert_rule_test:
      - {alertname: GpmbridgeRelayBehind, eval_time: 29m}
      - alertname: GpmbridgeRelayBehind
        eval_time: 58m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Orders come faster than they are carried out.
              runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgerelaybehind

  - interval: 1m
    input_series:
      - {series: 'gpmbridge_reconciled_companies_total{outcome="error"}', values: 0x30 1+1x30}
      - {series: 'gpmbridge_reconciled_companies_total{outcome="ok"}', values: 0x60}
    alert_rule_test:
      - {alertname: GpmbridgeReconciliationFailing, eval_time: 29m}
      - alertname: GpmbridgeReconciliationFailing
        eval_time: 58m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: No company could be compared with GPM.
              runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgereconciliationfailing

  - interval: 1m
    input_series:
      - {series: 'gpmbridge_reloads_total{instance="a", outcome="error"}', values: 0x30 1x30}
      - {series: 'gpmbridge_reloads_total{instance="a", outcome="ok"}', values: 0+1x60}
    alert_rule_test:
      - {alertname: GpmbridgeReloadFailed, eval_time: 29m}
      - alertname: GpmbridgeReloadFailed
        eval_time: 58m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, outcome: error}
            exp_annotations:
              summary: New settings were refused, and the old ones stay in force.
              runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgereloadfailed

  - interval: 1m
    input_series:
      - {series: 'gpmbridge_outage_seconds{instance="a", destination="backend"}', values: 0x27 40 100 0 0+60x30}
      - {series: 'gpmbridge_outage_seconds{instance="a", destination="gpm-cz"}', values: 0x60}
    alert_rule_test:
      - {alertname: GpmbridgeOutage, eval_time: 29m}
      - alertname: GpmbridgeOutage
        eval_time: 58m
        exp_alerts:
          - exp_labels: {severity: critical, destination: backend}
            exp_annotations:
              summary: The backend or a GPM location is down, and its work waits.
              runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgeoutage

  - interval: 1m
    input_series:
      - {series: 'gpmbridge_clock_offset_seconds{instance="a"}', values: 0.9x30 -2x30}
    alert_rule_test:
      - {alertname: GpmbridgeClockOff, eval_time: 29m}
      - alertname: GpmbridgeClockOff
        eval_time: 58m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: A process's clock is over a second off the database's.
              runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgeclockoff

  - interval: 1m
    input_series:
      - {series: 'gpmbridge_notices_undelivered{instance="a", state="failing"}', values: 0x10 1x5 0x14 2x30}
      - {series: 'gpmbridge_notices_undelivered{instance="a", state="given_up"}', values: 0x60}
    alert_rule_test:
      - {alertname: GpmbridgeNoticesFailing, eval_time: 29m}
      - alertname: GpmbridgeNoticesFailing
        eval_time: 58m
        exp_alerts:
          - exp_labels: {severity: warning, state: failing}
            exp_annotations:
              summary: Notices do not reach a receiver, so people may miss an alarm.
              runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgenoticesfailing

  - interval: 1m
    input_series:
      - {series: 'gpmbridge_temporal_resource_exhausted_total{instance="a", cause="limit"}', values: 0x30 1+1x30}
      - {series: 'gpmbridge_temporal_resource_exhausted_total{instance="a", cause="busy_workflow"}', values: 0+1x60}
    alert_rule_test:
      - {alertname: GpmbridgeTemporalThrottles, eval_time: 29m}
      - alertname: GpmbridgeTemporalThrottles
        eval_time: 58m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, cause: limit}
            exp_annotations:
              summary: Temporal refuses calls as over its limits, so orders are slow.
              runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgetemporalthrottles

  - interval: 1m
    input_series:
      - {series: 'gpmbridge_oldest_unfinished_seconds', values: 60x30 4000x30}
    alert_rule_test:
      - {alertname: GpmbridgeWorkOverdue, eval_time: 29m}
      - alertname: GpmbridgeWorkOverdue
        eval_time: 58m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: An accepted order or a report has been unfinished for over an hour.
              runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgeworkoverdue

  - interval: 1m
    input_series:
      - {series: 'gpmbridge_job_last_success_timestamp_seconds{name="sweep"}', values: 0+60x30 1800x30}
      - {series: 'gpmbridge_job_interval_seconds{name="sweep"}', values: 10x60}
    alert_rule_test:
      - {alertname: GpmbridgeJobFailing, eval_time: 29m}
      - alertname: GpmbridgeJobFailing
        eval_time: 58m
        exp_alerts:
          - exp_labels: {severity: warning, name: sweep}
            exp_annotations:
              summary: A background job has not succeeded for several minutes.
              runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgejobfailing

  - interval: 1m
    input_series:
      - {series: 'gpmbridge_reconciliation_failed_companies', values: 0x30 10x30}
    alert_rule_test:
      - {alertname: GpmbridgeReconciliationIncomplete, eval_time: 29m}
      - alertname: GpmbridgeReconciliationIncomplete
        eval_time: 58m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: The last reconciliation left companies out, or none has finished for three intervals.
              runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgereconciliationincomplete
