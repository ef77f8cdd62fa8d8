-- +goose Up
-- Every new column has a constant default, so no table is rewritten and the second release can still write beside this one.

-- Work that a restore brought back waits for a person, operation by operation.
ALTER TABLE operations ADD COLUMN quarantined boolean NOT NULL DEFAULT false;
