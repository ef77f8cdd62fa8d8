-- +goose Up
-- The same as for PostgreSQL, whose file explains it.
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
