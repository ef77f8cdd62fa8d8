-- +goose Up
-- The same tables as for PostgreSQL, whose file explains them.
CREATE TABLE subscriptions (
    id                   text PRIMARY KEY,
    fingerprint          text NOT NULL,
    generation           integer NOT NULL,
    start_key            text NOT NULL,
    location             text NOT NULL,
    market               text NOT NULL,
    business_id          text NOT NULL,
    company_key          text NOT NULL,
    plan                 text NOT NULL,
    attributes           text NOT NULL,
    plan_in_doubt        boolean NOT NULL DEFAULT false,
    refused_change       text NOT NULL DEFAULT '',
    status               text NOT NULL,
    settled              text NOT NULL DEFAULT '',
    version              integer NOT NULL,
    revision             integer NOT NULL,
    last_event           integer NOT NULL,
    started_at           datetime NOT NULL,
    ceased_at            datetime,
    known_to_gpm         boolean NOT NULL DEFAULT false,
    step_operation_id    text NOT NULL,
    step_kind            text NOT NULL,
    step_version         integer NOT NULL,
    step_nudges          integer NOT NULL DEFAULT 0,
    call_lease           datetime,
    report_number        integer NOT NULL DEFAULT 0,
    report_owed_since    datetime,
    report_reason        text NOT NULL DEFAULT '',
    report_attempts      integer NOT NULL DEFAULT 0,
    report_rejections    integer NOT NULL DEFAULT 0,
    report_forbidden     boolean NOT NULL DEFAULT false,
    report_failure       text NOT NULL DEFAULT '',
    report_held_until    datetime,
    report_paused_until  datetime,
    report_lease         datetime,
    report_told          text NOT NULL DEFAULT '',
    report_told_at       datetime,
    attention_reason     text NOT NULL DEFAULT '',
    attention_since      datetime,
    attention_overdue    boolean NOT NULL DEFAULT false,
    attention_notice     text NOT NULL DEFAULT '',
    attention_difference text NOT NULL DEFAULT '',
    waiting_since        datetime,
    UNIQUE (fingerprint, generation)
);
CREATE INDEX subscriptions_by_start ON subscriptions (started_at, id);
CREATE INDEX subscriptions_by_status ON subscriptions (status, started_at, id);
CREATE INDEX subscriptions_by_business ON subscriptions (lower(business_id), location);
CREATE INDEX subscriptions_by_company_key ON subscriptions (lower(company_key));
CREATE INDEX subscriptions_ceased ON subscriptions (ceased_at) WHERE ceased_at IS NOT NULL;
CREATE INDEX subscriptions_unfinished ON subscriptions (waiting_since, id) WHERE waiting_since IS NOT NULL;
CREATE INDEX subscriptions_unreported ON subscriptions (report_owed_since) WHERE report_owed_since IS NOT NULL;
CREATE INDEX subscriptions_in_need ON subscriptions (started_at, id) WHERE attention_since IS NOT NULL;

CREATE TABLE operations (
    id              text PRIMARY KEY,
    subscription_id text NOT NULL,
    version         integer NOT NULL,
    kind            text NOT NULL,
    plan            text,
    reason          text NOT NULL DEFAULT '',
    request_id      text NOT NULL,
    state           text NOT NULL,
    answer          text NOT NULL,
    answer_by       datetime NOT NULL,
    needs_approval  boolean NOT NULL,
    approved_at     datetime,
    verdict         text,
    refusal         text,
    attempts        integer NOT NULL DEFAULT 0,
    failure         text NOT NULL DEFAULT '',
    nudges          integer NOT NULL DEFAULT 0,
    accepted_at     datetime NOT NULL,
    ended_at        datetime,
    UNIQUE (subscription_id, version)
);

CREATE TABLE events (
    subscription_id text NOT NULL,
    sequence        integer NOT NULL,
    at              datetime NOT NULL,
    actor           text NOT NULL,
    type            text NOT NULL,
    from_status     text NOT NULL,
    to_status       text NOT NULL,
    operation_id    text NOT NULL,
    request_id      text NOT NULL,
    message         text NOT NULL,
    PRIMARY KEY (subscription_id, sequence)
);
CREATE INDEX events_by_request ON events (lower(request_id)) WHERE request_id <> '';

CREATE TABLE requests (
    key             text PRIMARY KEY,
    subscription_id text NOT NULL,
    operation_id    text NOT NULL
);

CREATE TABLE wakeups (
    subscription_id text PRIMARY KEY,
    revision        integer NOT NULL,
    due_at          datetime NOT NULL
);
CREATE INDEX wakeups_by_due ON wakeups (due_at);

CREATE TABLE mids (
    mid             text NOT NULL,
    subscription_id text NOT NULL,
    PRIMARY KEY (mid, subscription_id)
);

CREATE TABLE tallies (
    shard     integer PRIMARY KEY,
    active    integer NOT NULL,
    suspended integer NOT NULL,
    paused    integer NOT NULL,
    ceased    integer NOT NULL
);

CREATE TABLE tickets (
    key        text PRIMARY KEY,
    value      blob,
    expires_at datetime NOT NULL
);
CREATE INDEX tickets_by_expiry ON tickets (expires_at);

CREATE TABLE deployment (
    id          integer PRIMARY KEY CHECK (id = 1),
    environment text NOT NULL
);
