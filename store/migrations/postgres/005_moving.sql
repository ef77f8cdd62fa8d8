-- +goose Up
ALTER TABLE subscriptions ADD COLUMN spelt_id text NOT NULL DEFAULT '';
ALTER TABLE subscriptions ADD COLUMN erased_at timestamptz;
ALTER TABLE subscriptions ADD COLUMN attention_doubt text NOT NULL DEFAULT '';
CREATE INDEX subscriptions_to_erase ON subscriptions (ceased_at) WHERE ceased_at IS NOT NULL AND erased_at IS NULL;
ALTER TABLE operations ADD COLUMN resent boolean NOT NULL DEFAULT false;
-- After a restore, the version of a subscription that is imported without one.
ALTER TABLE installation ADD COLUMN version_floor bigint NOT NULL DEFAULT 1;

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
