-- +goose Up
-- The same changes as for PostgreSQL, whose file explains them.
ALTER TABLE subscriptions ADD COLUMN status_since datetime;
ALTER TABLE subscriptions ADD COLUMN call_paused_until datetime;
ALTER TABLE subscriptions ADD COLUMN delegated text NOT NULL DEFAULT '';
ALTER TABLE subscriptions ADD COLUMN call_setback_state text NOT NULL DEFAULT '';
ALTER TABLE subscriptions ADD COLUMN call_setback_at datetime;
ALTER TABLE subscriptions ADD COLUMN call_setback_kind text NOT NULL DEFAULT '';
ALTER TABLE subscriptions ADD COLUMN call_setback_repeats integer NOT NULL DEFAULT 0;
ALTER TABLE subscriptions ADD COLUMN report_setback_state text NOT NULL DEFAULT '';
ALTER TABLE subscriptions ADD COLUMN report_setback_at datetime;
ALTER TABLE subscriptions ADD COLUMN report_setback_kind text NOT NULL DEFAULT '';
ALTER TABLE subscriptions ADD COLUMN report_setback_repeats integer NOT NULL DEFAULT 0;
ALTER TABLE subscriptions ADD COLUMN attention_shown text NOT NULL DEFAULT '';
ALTER TABLE subscriptions ADD COLUMN attention_stall text NOT NULL DEFAULT '';
CREATE INDEX subscriptions_call_setback ON subscriptions (call_setback_at) WHERE call_setback_at IS NOT NULL;
CREATE INDEX subscriptions_report_setback ON subscriptions (location, report_setback_at) WHERE report_setback_at IS NOT NULL;

UPDATE subscriptions SET attention_shown = CASE
        WHEN attention_difference LIKE 'GPM shows the subscription as CEASED,%' THEN 'CEASED'
        WHEN attention_difference LIKE 'GPM shows the subscription as CEASING,%' THEN 'CEASING'
        WHEN attention_difference LIKE 'GPM still shows MODIFYING%' THEN 'MODIFYING'
        WHEN attention_difference LIKE 'GPM does not list%' THEN 'UNLISTED'
        ELSE '' END
    WHERE attention_since IS NOT NULL AND attention_difference <> '' AND status NOT IN ('CEASING', 'CEASED');

ALTER TABLE operations ADD COLUMN replaced text;
ALTER TABLE operations ADD COLUMN passed boolean NOT NULL DEFAULT false;
ALTER TABLE operations ADD COLUMN progress text NOT NULL DEFAULT '';

ALTER TABLE wakeups ADD COLUMN urgent boolean NOT NULL DEFAULT false;
ALTER TABLE wakeups ADD COLUMN cause text NOT NULL DEFAULT '';
CREATE INDEX wakeups_urgent ON wakeups (due_at) WHERE urgent;

CREATE TABLE outages (
    destination   text PRIMARY KEY,
    since         datetime NOT NULL,
    cause         text NOT NULL,
    certain       boolean NOT NULL,
    last_success  datetime NOT NULL,
    next_probe_at datetime NOT NULL,
    recovered_at  datetime
);

CREATE TABLE installation (
    id                text NOT NULL PRIMARY KEY,
    backend_pace      integer NOT NULL DEFAULT 0,
    backend_paced_at  datetime
);
INSERT INTO installation (id) VALUES (lower(hex(randomblob(6))));
