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
ALTER TABLE subscriptions ADD COLUMN spelt_id text NOT NULL DEFAULT '';
ALTER TABLE subscriptions ADD COLUMN erased_at datetime;
ALTER TABLE subscriptions ADD COLUMN stand_ins text;
ALTER TABLE subscriptions ADD COLUMN attention_doubt text NOT NULL DEFAULT '';
ALTER TABLE subscriptions ADD COLUMN fence integer CONSTRAINT needs_a_newer_gpmbridge CHECK (fence = revision);
CREATE INDEX subscriptions_call_setback ON subscriptions (call_setback_at) WHERE call_setback_at IS NOT NULL;
CREATE INDEX subscriptions_report_setback ON subscriptions (location, report_setback_at) WHERE report_setback_at IS NOT NULL;
CREATE INDEX subscriptions_to_erase ON subscriptions (ceased_at) WHERE ceased_at IS NOT NULL AND erased_at IS NULL;

UPDATE subscriptions SET attention_shown = CASE
        WHEN attention_difference LIKE 'GPM shows the subscription as CEASED,%' THEN 'CEASED'
        WHEN attention_difference LIKE 'GPM shows the subscription as CEASING,%' THEN 'CEASING'
        WHEN attention_difference LIKE 'GPM still shows MODIFYING%' THEN 'MODIFYING'
        WHEN attention_difference LIKE 'GPM does not list%' THEN 'UNLISTED'
        ELSE '' END
    WHERE attention_since IS NOT NULL AND attention_difference <> '' AND status NOT IN ('CEASING', 'CEASED');
UPDATE subscriptions SET fence = revision WHERE attention_since IS NOT NULL AND attention_shown <> '';

ALTER TABLE operations ADD COLUMN replaced text;
ALTER TABLE operations ADD COLUMN passed boolean NOT NULL DEFAULT false;
ALTER TABLE operations ADD COLUMN progress text NOT NULL DEFAULT '';
ALTER TABLE operations ADD COLUMN resent boolean NOT NULL DEFAULT false;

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
    backend_paced_at  datetime,
    version_floor     integer NOT NULL DEFAULT 1
);
INSERT INTO installation (id) VALUES (lower(hex(randomblob(6))));

ALTER TABLE events ADD COLUMN feed_position integer;
CREATE INDEX events_unplaced ON events (at) WHERE feed_position IS NULL;
CREATE INDEX events_in_feed ON events (feed_position) WHERE feed_position IS NOT NULL;

CREATE TABLE bookmarks (
    name   text PRIMARY KEY,
    number integer NOT NULL DEFAULT 0,
    state  text NOT NULL DEFAULT ''
);
INSERT INTO bookmarks (name) VALUES ('feed'), ('notices');

CREATE TABLE companies (
    business_id text NOT NULL,
    location    text NOT NULL,
    name        text NOT NULL,
    words       text NOT NULL,
    revision    integer NOT NULL,
    failures    integer NOT NULL,
    due_at      datetime NOT NULL,
    PRIMARY KEY (business_id, location)
);
CREATE INDEX companies_by_due ON companies (due_at);

CREATE TABLE turned_away (
    key             text PRIMARY KEY,
    at              datetime NOT NULL,
    stranger        boolean NOT NULL,
    request_id      text NOT NULL,
    kind            text NOT NULL,
    status          integer NOT NULL,
    reason          text NOT NULL,
    remedy          text NOT NULL,
    subscription_id text NOT NULL,
    location        text NOT NULL,
    market          text NOT NULL,
    business_id     text NOT NULL,
    company_key     text NOT NULL,
    offer_id        text NOT NULL,
    mids            text NOT NULL
);
CREATE INDEX turned_away_by_time ON turned_away (stranger, at);

CREATE TABLE notices (
    receiver   text NOT NULL,
    number     integer NOT NULL,
    body       text NOT NULL,
    tries      integer NOT NULL,
    created_at datetime NOT NULL,
    due_at     datetime NOT NULL,
    PRIMARY KEY (receiver, number)
);

CREATE TABLE key_marks (
    id text NOT NULL PRIMARY KEY
);

CREATE TABLE erasures (
    subscription_id text PRIMARY KEY,
    due_at          datetime NOT NULL
);
CREATE INDEX erasures_by_due ON erasures (due_at);
