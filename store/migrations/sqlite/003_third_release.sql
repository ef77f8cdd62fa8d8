-- +goose Up
-- Every new column has a constant default, so no table is rewritten and the second release can still write beside this one.

-- Work that a restore brought back waits for a person, operation by operation.
ALTER TABLE operations ADD COLUMN quarantined boolean NOT NULL DEFAULT false;

-- Each notice is tried on its own, and each recipient of a mail.
ALTER TABLE notices ADD COLUMN topic text NOT NULL DEFAULT '';
ALTER TABLE notices ADD COLUMN all_clear boolean NOT NULL DEFAULT false;
ALTER TABLE notices ADD COLUMN state text NOT NULL DEFAULT '';
ALTER TABLE notices ADD COLUMN tried_at datetime;
ALTER TABLE notices ADD COLUMN finished_for text NOT NULL DEFAULT '';
ALTER TABLE notices ADD COLUMN failure text NOT NULL DEFAULT '';
ALTER TABLE notices ADD COLUMN refusal text NOT NULL DEFAULT '';
