-- +goose Up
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
