# Prometheus alert rules. Only the first three name the job, `termin-gateway`; change it if yours has another name.
groups:
  - name: termin-gateway
    rules:
      - alert: TerminGatewayDown
        expr: up{job="termin-gateway"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} cannot be scraped'
          description: It is down or hangs, or CLIENTS_FILE is damaged and shuts Prometheus out too. Read its log.

      - alert: TerminGatewayMissing
        expr: absent(up{job="termin-gateway"})
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Prometheus knows no gateway
          description: None runs, or the scrape job is not named termin-gateway.

      - alert: TerminGatewayRestarting
        expr: changes(process_start_time_seconds{job="termin-gateway"}[30m]) > 2
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} keeps restarting'
          description: Read its log, and check its memory limit.

      - alert: TerminGatewayNotReady
        expr: termin_ready == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} is not ready'
          description: The database is away or read-only, the clock is wrong, or CLIENTS_FILE is damaged. /readyz says which.

      - alert: TerminInternalErrors
        expr: sum by (job) (increase(termin_errors_total{code="INTERNAL"}[10m])) > 0
        labels: { severity: warning }
        annotations:
          summary: Requests fail with INTERNAL
          description: Look for "Unexpected error" in the log.

      - alert: TerminRequestsUnavailable
        expr: sum by (job) (increase(termin_errors_total{code="UNAVAILABLE"}[10m])) > 3
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: Requests fail with UNAVAILABLE
          description: The gateways are overloaded, or cannot reach the database or an identity provider's keys.

      - alert: TerminOutcomeUnknown
        expr: sum by (job) (increase(termin_errors_total{code="OUTCOME_UNKNOWN"}[10m])) > 0
        labels: { severity: warning }
        annotations:
          summary: A patient was not told whether a booking or cancellation was made
          description: The service or the database gave no answer. The portal should repeat the call or ask for the status.

      - alert: TerminRedisAway
        expr: termin_redis_up == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} goes on without Redis'
          description: Upstream, every step of a visit is billed meanwhile. The log has the cause and the remedy.

      - alert: TerminDatabaseAway
        # A gauge that the database could not answer is NaN, which alone differs from itself.
        expr: termin_webhook_backlog != termin_webhook_backlog or termin_records_database_up == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} cannot use its database'
          description: Watches stand still, and records are held up to a limit. Run termin-gateway preflight.

      - alert: TerminRecordsLost
        expr: sum by (job) (increase(termin_records_lost_total[1h])) > 0
        labels: { severity: critical }
        annotations:
          summary: Audit records were lost
          description: The database was away for too long. termin-gateway usage says how many.

  - name: termin-gateway-upstream
    rules:
      - alert: TerminUpstreamBreakerOpen
        expr: termin_upstream_breaker_open == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} has stopped calling the 116117 Terminservice'
          description: Calls to it have failed in a row. termin-gateway preflight tells its outage from a fault on your side.

      - alert: TerminUpstreamFailing
        expr: |
          sum by (job) (increase(termin_errors_total{code=~"UPSTREAM_UNAVAILABLE|UPSTREAM_INVALID_RESPONSE"}[10m])) > 3
          or
          sum by (job) (increase(termin_upstream_call_duration_seconds_count{outcome=~"failed|lost"}[10m])) > 3
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: The 116117 Terminservice gives no usable answers
          description: It is down, or UPSTREAM_URL, the certificate or the proxy is wrong. Run termin-gateway preflight.

      - alert: TerminUpstreamRefusing
        # Some refusals are normal, such as of a mistyped code. A wrong secret or a rate limit makes them the rule.
        expr: |
          sum by (job) (increase(termin_upstream_call_duration_seconds_count{outcome=~"refused|unsent"}[10m]))
            > clamp_min(sum by (job) (increase(termin_upstream_call_duration_seconds_count{outcome="answered"}[10m])), 5)
          or
          sum by (job) (increase(termin_errors_total{code="UPSTREAM_REJECTED"}[10m])) > 5
            unless sum by (job) (increase(termin_upstream_call_duration_seconds_count{outcome="answered"}[10m])) > 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: Most calls to the 116117 Terminservice are refused or cannot be sent
          description: The credentials or UPSTREAM_URL are wrong, or it limits our rate. Run termin-gateway preflight.

      - alert: TerminUpstreamUnusableEntries
        expr: sum by (job) (increase(termin_upstream_unusable_entries_total[10m])) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Slots of the service's answers are left out
          description: The log says why. The service's format may have changed; run termin-gateway probe.

      - alert: TerminCertificateExpiring
        expr: termin_upstream_certificate_expiry_timestamp_seconds - time() < 14 * 86400
        labels: { severity: warning }
        annotations:
          summary: The client certificate of {{ $labels.instance }} expires within 14 days
          description: Replace UPSTREAM_CERT_FILE, and restart the gateways one at a time.

      - alert: TerminBudgetSpent
        expr: min without (instance) (termin_upstream_budget_remaining) == 0
        labels: { severity: critical }
        annotations:
          summary: The daily budget for {{ $labels.operation }} of {{ or $labels.client "all clients" }} is spent
          description: Patients get RATE_LIMITED until midnight in Berlin, or until it is raised.

  - name: termin-gateway-watches
    rules:
      - alert: TerminEventsWaiting
        expr: max by (job) (termin_webhook_backlog_age_seconds) > 900
        labels: { severity: warning }
        annotations:
          summary: Events have waited for a receiver for over 15 minutes
          description: termin-gateway webhook failed lists them with the cause.

      - alert: TerminEventsGivenUp
        # An ended watch is erased with its given-up events, so the gauge alone would miss those.
        expr: |
          max by (job) (termin_webhook_given_up) > 0
          or
          sum by (job) (increase(termin_webhook_attempts_total{outcome="given_up"}[1h])) > 0
        labels: { severity: warning }
        annotations:
          summary: Events have been given up
          description: Repair the receiver, then run termin-gateway webhook retry.

      - alert: TerminWatchesLate
        expr: max by (job) (termin_watch_delay_seconds) > 900
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Watches are over 15 minutes late
          description: Raise WATCH_POLLS_PER_SECOND or WATCH_INTERVAL_SECONDS, unless the log names a failure.

      - alert: TerminPollsFailing
        expr: |
          sum by (job) (increase(termin_watch_polls_total{outcome="failed"}[30m]))
            > sum by (job) (increase(termin_watch_polls_total{outcome="ok"}[30m]))
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Most polls of watched codes fail
          description: Patients hear of no cancellation and get no reminder meanwhile. Run termin-gateway preflight.

      - alert: TerminWatchesUnreadable
        expr: max by (job) (termin_watch_unreadable) > 0
        labels: { severity: warning }
        annotations:
          summary: Watches cannot be decrypted
          description: The log names each. Have the portal watch those codes again.
