-- +goose Up
CREATE TABLE subscriptions (
    id                   text COLLATE "C" PRIMARY KEY,
    -- Equal starts share a fingerprint and are numbered from 0, so two of them cannot both be the next.
    fingerprint          text COLLATE "C" NOT NULL,
    generation           bigint NOT NULL,
    start_key            text NOT NULL,
    location             text COLLATE "C" NOT NULL,
    market               text NOT NULL,
    business_id          text COLLATE "C" NOT NULL,
    company_key          text COLLATE "C" NOT NULL,
    plan                 text NOT NULL,
    attributes           text NOT NULL,
    plan_in_doubt        boolean NOT NULL DEFAULT false,
    refused_change       text NOT NULL DEFAULT '',
    status               text COLLATE "C" NOT NULL,
    settled              text NOT NULL DEFAULT '',
    version              bigint NOT NULL,
    revision             bigint NOT NULL,
    last_event           bigint NOT NULL,
    started_at           timestamptz NOT NULL,
    ceased_at            timestamptz,
    known_to_gpm         boolean NOT NULL DEFAULT false,
    step_operation_id    text NOT NULL,
    step_kind            text NOT NULL,
    step_version         bigint NOT NULL,
    step_nudges          bigint NOT NULL DEFAULT 0,
    call_lease           timestamptz,
    report_number        bigint NOT NULL DEFAULT 0,
    report_owed_since    timestamptz,
    report_reason        text NOT NULL DEFAULT '',
    report_attempts      bigint NOT NULL DEFAULT 0,
    report_rejections    bigint NOT NULL DEFAULT 0,
    report_forbidden     boolean NOT NULL DEFAULT false,
    report_failure       text NOT NULL DEFAULT '',
    report_held_until    timestamptz,
    report_paused_until  timestamptz,
    report_lease         timestamptz,
    report_told          text NOT NULL DEFAULT '',
    report_told_at       timestamptz,
    attention_reason     text NOT NULL DEFAULT '',
    attention_since      timestamptz,
    attention_overdue    boolean NOT NULL DEFAULT false,
    attention_notice     text NOT NULL DEFAULT '',
    attention_difference text NOT NULL DEFAULT '',
    waiting_since        timestamptz,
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

-- The other tables have no foreign keys: their rows are written in the subscription's
-- own transaction, no subscription is ever deleted, and each key would slow every order.
CREATE TABLE operations (
    id              text COLLATE "C" PRIMARY KEY,
    subscription_id text COLLATE "C" NOT NULL,
    version         bigint NOT NULL,
    kind            text NOT NULL,
    plan            text,
    reason          text NOT NULL DEFAULT '',
    request_id      text NOT NULL,
    state           text NOT NULL,
    answer          text NOT NULL,
    answer_by       timestamptz NOT NULL,
    needs_approval  boolean NOT NULL,
    approved_at     timestamptz,
    verdict         text,
    refusal         text,
    attempts        bigint NOT NULL DEFAULT 0,
    failure         text NOT NULL DEFAULT '',
    nudges          bigint NOT NULL DEFAULT 0,
    accepted_at     timestamptz NOT NULL,
    ended_at        timestamptz,
    UNIQUE (subscription_id, version)
);

CREATE TABLE events (
    subscription_id text COLLATE "C" NOT NULL,
    sequence        bigint NOT NULL,
    at              timestamptz NOT NULL,
    actor           text NOT NULL,
    type            text NOT NULL,
    from_status     text NOT NULL,
    to_status       text NOT NULL,
    operation_id    text NOT NULL,
    request_id      text COLLATE "C" NOT NULL,
    message         text NOT NULL,
    PRIMARY KEY (subscription_id, sequence)
);
CREATE INDEX events_by_request ON events (lower(request_id)) WHERE request_id <> '';

-- Every request from GPM that was taken, but for the one in subscriptions.start_key.
CREATE TABLE requests (
    key             text COLLATE "C" PRIMARY KEY,
    subscription_id text COLLATE "C" NOT NULL,
    operation_id    text NOT NULL
);

-- The outbox: subscriptions whose workflow has yet to hear of a revision.
CREATE TABLE wakeups (
    subscription_id text COLLATE "C" PRIMARY KEY,
    revision        bigint NOT NULL,
    due_at          timestamptz NOT NULL
);
CREATE INDEX wakeups_by_due ON wakeups (due_at);

-- The outlets and gateways of each subscription that is past ACTIVATING.
CREATE TABLE mids (
    mid             text COLLATE "C" NOT NULL,
    subscription_id text COLLATE "C" NOT NULL,
    PRIMARY KEY (mid, subscription_id)
);

-- Running counts of the settled statuses, spread over rows so that writers seldom meet.
CREATE TABLE tallies (
    shard     bigint PRIMARY KEY,
    active    bigint NOT NULL,
    suspended bigint NOT NULL,
    paused    bigint NOT NULL,
    ceased    bigint NOT NULL
);

CREATE TABLE tickets (
    key        text COLLATE "C" PRIMARY KEY,
    value      bytea,
    expires_at timestamptz NOT NULL
);
CREATE INDEX tickets_by_expiry ON tickets (expires_at);

-- One row: the GPM environment that the subscriptions are from.
CREATE TABLE deployment (
    id          bigint PRIMARY KEY CHECK (id = 1),
    environment text NOT NULL
);
