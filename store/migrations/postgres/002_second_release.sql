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
ALTER TABLE subscriptions ADD COLUMN spelt_id text NOT NULL DEFAULT '';
ALTER TABLE subscriptions ADD COLUMN erased_at timestamptz;
ALTER TABLE subscriptions ADD COLUMN stand_ins text;
ALTER TABLE subscriptions ADD COLUMN attention_doubt text NOT NULL DEFAULT '';
-- The first release cannot write a row whose fence is set: see fence.go. No row has one yet, so none is checked.
ALTER TABLE subscriptions ADD COLUMN fence bigint;
ALTER TABLE subscriptions ADD CONSTRAINT needs_a_newer_gpmbridge CHECK (fence = revision) NOT VALID;
CREATE INDEX subscriptions_call_setback ON subscriptions (call_setback_at) WHERE call_setback_at IS NOT NULL;
CREATE INDEX subscriptions_report_setback ON subscriptions (location, report_setback_at) WHERE report_setback_at IS NOT NULL;
CREATE INDEX subscriptions_to_erase ON subscriptions (ceased_at) WHERE ceased_at IS NOT NULL AND erased_at IS NULL;

-- Format 1 kept what GPM showed only in words.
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
    backend_paced_at  timestamptz,
    -- After a restore, the version of a subscription that is imported without one.
    version_floor     bigint NOT NULL DEFAULT 1
);
INSERT INTO installation (id) VALUES (substr(md5(random()::text || clock_timestamp()::text), 1, 12));

-- An event gets its place in the feed after it was committed, and only once somebody reads the feed.
ALTER TABLE events ADD COLUMN feed_position bigint;
CREATE INDEX events_unplaced ON events (at) WHERE feed_position IS NULL;
CREATE INDEX events_in_feed ON events (feed_position) WHERE feed_position IS NOT NULL;

-- How far work in the background has come. The number grows with each write.
CREATE TABLE bookmarks (
    name   text COLLATE "C" PRIMARY KEY,
    number bigint NOT NULL DEFAULT 0,
    state  text NOT NULL DEFAULT ''
);
INSERT INTO bookmarks (name) VALUES ('feed'), ('notices');

-- What GPM calls each company.
CREATE TABLE companies (
    business_id text COLLATE "C" NOT NULL, -- in lower case
    location    text COLLATE "C" NOT NULL,
    name        text NOT NULL,
    -- Its name and its shops' names, in lower case and without accents.
    words       text COLLATE "C" NOT NULL,
    -- A subscription with a later revision may have brought a new shop.
    revision    bigint NOT NULL,
    failures    bigint NOT NULL,
    due_at      timestamptz NOT NULL,
    PRIMARY KEY (business_id, location)
);
CREATE INDEX companies_by_due ON companies (due_at);
-- This finds part of a word without reading every name. pg_trgm would too, but not everybody may add an extension.
CREATE FUNCTION gpmbridge_trigrams(text) RETURNS text[] LANGUAGE sql IMMUTABLE STRICT COST 1000 AS
    'SELECT array(SELECT substr(word, i, 3) FROM unnest(string_to_array($1, '' '')) word, generate_series(1, length(word) - 2) i)';
CREATE INDEX companies_by_trigram ON companies USING gin (gpmbridge_trigrams(words)) WITH (fastupdate = off);

-- Recent orders from GPM that were not taken. A stranger's token is the realm's, but not of a client in callers.
CREATE TABLE turned_away (
    key             text COLLATE "C" PRIMARY KEY,
    at              timestamptz NOT NULL,
    stranger        boolean NOT NULL,
    request_id      text COLLATE "C" NOT NULL,
    kind            text NOT NULL,
    status          bigint NOT NULL,
    reason          text NOT NULL,
    remedy          text NOT NULL,
    subscription_id text COLLATE "C" NOT NULL,
    location        text COLLATE "C" NOT NULL,
    market          text NOT NULL,
    business_id     text COLLATE "C" NOT NULL,
    company_key     text COLLATE "C" NOT NULL,
    offer_id        text COLLATE "C" NOT NULL,
    mids            text NOT NULL
);
CREATE INDEX turned_away_by_time ON turned_away (stranger, at);

-- The outbox of notices: a row for each receiver that has yet to take one.
CREATE TABLE notices (
    receiver   text COLLATE "C" NOT NULL,
    number     bigint NOT NULL,
    body       text NOT NULL,
    tries      bigint NOT NULL,
    created_at timestamptz NOT NULL,
    due_at     timestamptz NOT NULL,
    PRIMARY KEY (receiver, number)
);

-- The fingerprints of the keys that attributes may be encrypted under, so that a start need not read them all.
CREATE TABLE key_marks (
    id text NOT NULL PRIMARY KEY
);

-- The outbox of erasures: subscriptions whose workflows Temporal may still have.
CREATE TABLE erasures (
    subscription_id text COLLATE "C" PRIMARY KEY,
    due_at          timestamptz NOT NULL
);
CREATE INDEX erasures_by_due ON erasures (due_at);
