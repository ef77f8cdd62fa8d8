-- +goose Up
-- Every new column has a constant default, so no table is rewritten and the first release can still write beside this one.
ALTER TABLE subscriptions ADD COLUMN status_since timestamptz;
ALTER TABLE subscriptions ADD COLUMN call_paused_until timestamptz;
ALTER TABLE subscriptions ADD COLUMN delegated text NOT NULL DEFAULT '';
ALTER TABLE subscriptions ADD COLUMN call_setback_state text NOT NULL DEFAULT '';
ALTER TABLE subscriptions ADD COLUMN call_setback_at timestamptz;
ALTER TABLE subscriptions ADD COLUMN call_setback_kind text NOT NULL DEFAULT '';
ALTER TABLE subscriptions ADD COLUMN call_setback_repeats bigint NOT NULL DEFAULT 0;
ALTER TABLE subscriptions ADD COLUMN report_setback_state text NOT NULL DEFAULT '';
ALTER TABLE subscriptions ADD COLUMN report_setback_at timestamptz;
ALTER TABLE subscriptions ADD COLUMN report_setback_kind text NOT NULL DEFAULT '';
ALTER TABLE subscriptions ADD COLUMN report_setback_repeats bigint NOT NULL DEFAULT 0;
ALTER TABLE subscriptions ADD COLUMN attention_shown text NOT NULL DEFAULT '';
ALTER TABLE subscriptions ADD COLUMN attention_stall text NOT NULL DEFAULT '';
CREATE INDEX subscriptions_call_setback ON subscriptions (call_setback_at) WHERE call_setback_at IS NOT NULL;
CREATE INDEX subscriptions_report_setback ON subscriptions (location, report_setback_at) WHERE report_setback_at IS NOT NULL;

-- Format 1 kept what GPM showed only in words.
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

-- An urgent wakeup goes ahead of a backlog. The cause is the type of the event behind it.
ALTER TABLE wakeups ADD COLUMN urgent boolean NOT NULL DEFAULT false;
ALTER TABLE wakeups ADD COLUMN cause text NOT NULL DEFAULT '';
CREATE INDEX wakeups_urgent ON wakeups (due_at) WHERE urgent;

-- The circuit breakers: a row for each destination that is down, or whose held work is still being released.
CREATE TABLE outages (
    destination   text PRIMARY KEY,
    since         timestamptz NOT NULL,
    cause         text NOT NULL,
    certain       boolean NOT NULL,
    last_success  timestamptz NOT NULL,
    next_probe_at timestamptz NOT NULL,
    recovered_at  timestamptz
);

-- One row: what tells this database from another, and how long the backend takes, for processes that make no calls.
CREATE TABLE installation (
    id                text NOT NULL PRIMARY KEY,
    backend_pace      bigint NOT NULL DEFAULT 0,
    backend_paced_at  timestamptz
);
INSERT INTO installation (id) VALUES (substr(md5(random()::text || clock_timestamp()::text), 1, 12));
