# Every process reports the same gauges from the store, so these take their max, never their sum.
groups:
  - name: gpmbridge
    rules:
      - alert: GpmbridgeDown
        expr: up{job="gpmbridge"} == 0 or absent(up{job="gpmbridge"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: A gpmbridge process cannot be scraped.
          runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgedown

      - alert: GpmbridgeDatabaseDown
        expr: gpmbridge_database_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The database does not answer or takes no writes, so orders get 503.
          runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgedatabasedown

      - alert: GpmbridgeTemporalDown
        expr: gpmbridge_temporal_up == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Temporal cannot be reached, so accepted orders wait.
          runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgetemporaldown

      - alert: GpmbridgeNoWorker
        expr: absent(temporal_num_pollers{job="gpmbridge", poller_type="activity_task"}) and on () max(gpmbridge_temporal_up) == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No process runs a worker, so accepted orders wait.
          runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgenoworker

      - alert: GpmbridgeOrdersFailing
        expr: sum(increase(gpmbridge_http_requests_total{route=~".* /subscriptions.*", code=~"5.."}[15m])) > 2
        labels: {severity: critical}
        annotations:
          summary: GPM's orders are getting 5xx answers.
          runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgeordersfailing

      - alert: GpmbridgeOrdersRefused
        expr: sum by (code) (increase(gpmbridge_http_requests_total{route=~".* /subscriptions.*", code=~"400|401|403|404"}[30m])) > 0
        labels: {severity: warning}
        annotations:
          summary: An order was turned away.
          runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgeordersrefused

      - alert: GpmbridgeNeedsAttention
        expr: max(gpmbridge_needs_attention) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: A subscription needs a person.
          runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgeneedsattention

      - alert: GpmbridgeOutage
        expr: max by (destination) (gpmbridge_outage_seconds) > 120
        labels: {severity: critical}
        annotations:
          summary: The backend or a GPM location is down, and its work waits.
          runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgeoutage

      - alert: GpmbridgeBackendFailing
        expr: sum(rate(gpmbridge_backend_calls_total{outcome="fault"}[10m])) / sum(rate(gpmbridge_backend_calls_total[10m])) > 0.5
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: Most calls to the backend fail.
          runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgebackendfailing

      - alert: GpmbridgeProductBackendFailing
        expr: sum by (product) (rate(gpmbridge_product_backend_calls_total{outcome="fault"}[10m])) / sum by (product) (rate(gpmbridge_product_backend_calls_total[10m])) > 0.5
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: Most calls to the backend of {{ $labels.product }} fail.
          runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgeproductbackendfailing

      - alert: GpmbridgeBackendRefuses
        expr: sum(increase(gpmbridge_backend_calls_total{outcome="refused"}[30m])) >= 5
        labels: {severity: warning}
        annotations:
          summary: The backend has refused five or more operations in half an hour.
          runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgebackendrefuses

      - alert: GpmbridgeReportsOverdue
        expr: max(gpmbridge_oldest_unreported_seconds) > 1800
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: GPM has been owed a report for over half an hour.
          runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgereportsoverdue

      - alert: GpmbridgeTokensFailing
        expr: >-
          sum by (location) (increase(gpmbridge_token_fetches_total{outcome="error"}[10m])) > 0
          unless sum by (location) (increase(gpmbridge_token_fetches_total{outcome="ok"}[10m])) > 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: GPM issues no access tokens, so no report can be sent.
          runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgetokensfailing

      - alert: GpmbridgeRelayBehind
        expr: max(gpmbridge_relay_backlog) > 100
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Orders come faster than they are carried out.
          runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgerelaybehind

      - alert: GpmbridgeReconciliationFailing
        expr: >-
          sum(increase(gpmbridge_reconciled_companies_total{outcome="error"}[1h])) > 0
          unless sum(increase(gpmbridge_reconciled_companies_total{outcome="ok"}[1h])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: No company could be compared with GPM.
          runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgereconciliationfailing

      - alert: GpmbridgeReloadFailed
        expr: increase(gpmbridge_reloads_total{outcome="error"}[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: New settings were refused, and the old ones stay in force.
          runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgereloadfailed

      - alert: GpmbridgeClockOff
        expr: abs(gpmbridge_clock_offset_seconds) > 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: A process's clock is over a second off the database's.
          runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgeclockoff

      - alert: GpmbridgeNoticesFailing
        expr: max by (state) (gpmbridge_notices_undelivered) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Notices do not reach a receiver, so people may miss an alarm.
          runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgenoticesfailing

      - alert: GpmbridgeTemporalThrottles
        expr: rate(gpmbridge_temporal_resource_exhausted_total{cause="limit"}[5m]) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Temporal refuses calls as over its limits, so orders are slow.
          runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgetemporalthrottles

      - alert: GpmbridgeWorkOverdue
        expr: max(gpmbridge_oldest_unfinished_seconds) > 3600
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: An accepted order or a report has been unfinished for over an hour.
          runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgeworkoverdue

      - alert: GpmbridgeJobFailing
        expr: time() - gpmbridge_job_last_success_timestamp_seconds > 300 + 3 * gpmbridge_job_interval_seconds
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: A background job has not succeeded for several minutes.
          runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgejobfailing

      - alert: GpmbridgeReconciliationIncomplete
        expr: >-
          max(gpmbridge_reconciliation_failed_companies) > 0
          or max(gpmbridge_reconciliation_age_seconds) > 3 * (max(gpmbridge_reconciliation_interval_seconds) > 0)
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The last reconciliation left companies out, or none has finished for three intervals.
          runbook_url: http://127.0.0.1:8081/manual/runbook.md#gpmbridgereconciliationincomplete
