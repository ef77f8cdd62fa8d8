-- +goose Up
-- The same as for PostgreSQL, whose file explains it.
ALTER TABLE subscriptions ADD COLUMN spelt_id text NOT NULL DEFAULT '';
ALTER TABLE subscriptions ADD COLUMN erased_at datetime;
ALTER TABLE subscriptions ADD COLUMN attention_doubt text NOT NULL DEFAULT '';
CREATE INDEX subscriptions_to_erase ON subscriptions (ceased_at) WHERE ceased_at IS NOT NULL AND erased_at IS NULL;
ALTER TABLE operations ADD COLUMN resent boolean NOT NULL DEFAULT false;
ALTER TABLE installation ADD COLUMN version_floor integer NOT NULL DEFAULT 1;

CREATE TABLE key_marks (
    id text NOT NULL PRIMARY KEY
);

CREATE TABLE erasures (
    subscription_id text PRIMARY KEY,
    due_at          datetime NOT NULL
);
CREATE INDEX erasures_by_due ON erasures (due_at);
