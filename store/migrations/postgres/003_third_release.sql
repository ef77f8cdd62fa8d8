-- +goose Up
-- Every new column has a constant default, so no table is rewritten and the second release can still write beside this one.

-- Work that a restore brought back waits for a person, operation by operation.
ALTER TABLE operations ADD COLUMN quarantined boolean NOT NULL DEFAULT false;
ALTER TABLE subscriptions ADD COLUMN report_quarantined bigint NOT NULL DEFAULT 0;
-- Format 2 marked the whole subscription. What was accepted after it came to need attention is not from the backup.
UPDATE operations SET quarantined = true WHERE id IN (SELECT o.id FROM subscriptions s JOIN operations o ON o.subscription_id = s.id
    WHERE s.attention_since IS NOT NULL AND s.attention_doubt <> '' AND o.ended_at IS NULL
        AND (o.accepted_at <= s.attention_since OR o.accepted_at <= s.waiting_since));
UPDATE subscriptions SET report_quarantined = report_number WHERE attention_since IS NOT NULL AND attention_doubt <> '' AND report_owed_since IS NOT NULL;

-- The retry state tells work that fails by itself from work that an outage failed.
ALTER TABLE subscriptions ADD COLUMN call_setback_failed_at timestamptz;
ALTER TABLE subscriptions ADD COLUMN call_setback_causes bigint NOT NULL DEFAULT 0;
ALTER TABLE subscriptions ADD COLUMN call_setback_strikes bigint NOT NULL DEFAULT 0;
ALTER TABLE subscriptions ADD COLUMN report_setback_failed_at timestamptz;
ALTER TABLE subscriptions ADD COLUMN report_setback_causes bigint NOT NULL DEFAULT 0;
ALTER TABLE subscriptions ADD COLUMN report_setback_strikes bigint NOT NULL DEFAULT 0;

-- What the work waits for, and why it needs attention. These first values give the right notice, and the next write makes them exact.
ALTER TABLE subscriptions ADD COLUMN wait text NOT NULL DEFAULT '';
ALTER TABLE subscriptions ADD COLUMN attention_cause text NOT NULL DEFAULT '';
ALTER TABLE subscriptions ADD COLUMN attention_notice_code text NOT NULL DEFAULT '';
ALTER TABLE subscriptions ADD COLUMN attention_unreadable text NOT NULL DEFAULT '';
UPDATE subscriptions SET wait = coalesce((SELECT CASE WHEN o.verdict IS NOT NULL THEN '' WHEN o.state = 'held' THEN 'approval'
        WHEN o.state = 'deferred' THEN 'completion' WHEN o.state = 'blocked' THEN 'refused_change' ELSE '' END
        FROM operations o WHERE o.subscription_id = subscriptions.id AND o.ended_at IS NULL ORDER BY o.version LIMIT 1), '')
    WHERE waiting_since IS NOT NULL AND step_operation_id = '' AND attention_doubt = '';
UPDATE subscriptions SET attention_cause = CASE
        WHEN attention_doubt <> '' THEN 'restored'
        WHEN attention_stall <> '' THEN 'stalled'
        WHEN attention_shown IN ('CEASING', 'CEASED') THEN 'differs_ended'
        WHEN wait = 'refused_change' OR wait <> '' AND attention_overdue THEN wait
        WHEN (report_failure <> '' OR report_setback_at IS NOT NULL) AND step_operation_id = '' THEN 'report_failing'
        WHEN attention_overdue OR attention_notice = '' AND attention_difference = '' THEN 'backend_failing'
        ELSE 'notice' END
    WHERE attention_since IS NOT NULL;

-- Every column's default is now its field's zero value, so a start names only those that it sets.
ALTER TABLE subscriptions ALTER location SET DEFAULT '', ALTER market SET DEFAULT '', ALTER business_id SET DEFAULT '', ALTER company_key SET DEFAULT '',
    ALTER step_operation_id SET DEFAULT '', ALTER step_kind SET DEFAULT '', ALTER step_version SET DEFAULT 0;

-- Each product's backend has a share of the outbox, and a latency, of its own.
ALTER TABLE wakeups ADD COLUMN offer_id text NOT NULL DEFAULT '';
CREATE TABLE latencies (
    destination text NOT NULL PRIMARY KEY,
    nanoseconds bigint NOT NULL,
    measured_at timestamptz NOT NULL
);

-- What is to be asked for later. The table is an index of the column, as mids is of the plan. A row is ready unless it must wait for something.
ALTER TABLE subscriptions ADD COLUMN schedule text;
CREATE TABLE scheduled (
    id              text COLLATE "C" NOT NULL,
    subscription_id text COLLATE "C" NOT NULL,
    ready           boolean NOT NULL,
    at              timestamptz NOT NULL,
    trial           boolean NOT NULL,
    PRIMARY KEY (id, ready)
);
CREATE INDEX scheduled_by_time ON scheduled (at, id);

-- Corrections: attributes to take back from GPM, another offer there, and a refusal that waits for a person.
ALTER TABLE subscriptions ADD COLUMN retracted text;
ALTER TABLE subscriptions ADD COLUMN attention_other_offer text NOT NULL DEFAULT '';
ALTER TABLE operations ADD COLUMN held_refusal text NOT NULL DEFAULT '';

-- Each notice is tried on its own, and each recipient of a mail.
ALTER TABLE notices ADD COLUMN topic text NOT NULL DEFAULT '';
ALTER TABLE notices ADD COLUMN all_clear boolean NOT NULL DEFAULT false;
ALTER TABLE notices ADD COLUMN state text NOT NULL DEFAULT '';
ALTER TABLE notices ADD COLUMN tried_at timestamptz;
ALTER TABLE notices ADD COLUMN finished_for text NOT NULL DEFAULT '';
ALTER TABLE notices ADD COLUMN failure text NOT NULL DEFAULT '';
ALTER TABLE notices ADD COLUMN refusal text NOT NULL DEFAULT '';

-- The subscriptions that a notice counts, for its link.
CREATE TABLE notice_lists (
    list            text COLLATE "C" NOT NULL,
    subscription_id text COLLATE "C" NOT NULL,
    created_at      timestamptz NOT NULL,
    PRIMARY KEY (list, subscription_id)
);
CREATE INDEX notice_lists_by_age ON notice_lists (created_at);
INSERT INTO bookmarks (name) VALUES ('reconciliation');

-- Once rekey has retired a key, nothing more can be written under it, whatever settings a process has.
CREATE TABLE retired_keys (
    id text NOT NULL PRIMARY KEY
);
CREATE FUNCTION gpmbridge_refuse_retired_key() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    sealed text;
BEGIN
    IF TG_TABLE_NAME = 'operations' THEN
        sealed := NEW.verdict;
    ELSIF TG_TABLE_NAME = 'calls' THEN
        sealed := NEW.content;
    ELSE
        sealed := NEW.attributes;
    END IF;
    IF EXISTS (SELECT FROM retired_keys WHERE id = substr(sealed, 9, 8)) THEN
        RAISE 'rekey has retired the key that this process encrypts with: give it the first key of encryption_keys, and reload' USING ERRCODE = 'GK001';
    END IF;
    RETURN NEW;
END $$;
CREATE TRIGGER refuse_retired_key BEFORE INSERT OR UPDATE OF attributes ON subscriptions
    FOR EACH ROW WHEN (NEW.attributes LIKE 'sealed1:%') EXECUTE FUNCTION gpmbridge_refuse_retired_key();
CREATE TRIGGER refuse_retired_key BEFORE INSERT OR UPDATE OF verdict ON operations
    FOR EACH ROW WHEN (NEW.verdict LIKE 'sealed1:%') EXECUTE FUNCTION gpmbridge_refuse_retired_key();

-- The trace that an order began goes on through its calls and its report.
ALTER TABLE operations ADD COLUMN trace text NOT NULL DEFAULT '';
ALTER TABLE subscriptions ADD COLUMN report_operation_id text NOT NULL DEFAULT '';
ALTER TABLE subscriptions ADD COLUMN report_trace text NOT NULL DEFAULT '';
-- Encrypted, and only ever written together with attributes.
ALTER TABLE subscriptions ADD COLUMN former_values text;

-- The log of calls. An id begins with the time. Only an order that made no subscription has a business id, for its erasure.
CREATE TABLE calls (
    id              text COLLATE "C" PRIMARY KEY,
    at              timestamptz NOT NULL,
    kind            text NOT NULL,
    subscription_id text COLLATE "C" NOT NULL,
    business_id     text COLLATE "C" NOT NULL,
    offer_id        text NOT NULL,
    operation_id    text NOT NULL,
    request_id      text NOT NULL,
    trace_id        text NOT NULL,
    subject         text NOT NULL,
    status          bigint NOT NULL,
    duration_ms     bigint NOT NULL,
    failure         text NOT NULL,
    content         text NOT NULL
);
CREATE INDEX calls_by_subscription ON calls (subscription_id, id);
CREATE INDEX calls_failed ON calls (id) WHERE failure <> '';
CREATE TRIGGER refuse_retired_key BEFORE INSERT OR UPDATE OF content ON calls
    FOR EACH ROW WHEN (NEW.content LIKE 'sealed1:%') EXECUTE FUNCTION gpmbridge_refuse_retired_key();

-- The audit log. An id begins with the time.
CREATE TABLE audit (
    id              text COLLATE "C" PRIMARY KEY,
    at              timestamptz NOT NULL,
    actor           text COLLATE "C" NOT NULL,
    os_user         text NOT NULL,
    via             text NOT NULL,
    address         text NOT NULL,
    action          text NOT NULL,
    subscription_id text COLLATE "C" NOT NULL,
    detail          text NOT NULL
);
CREATE INDEX audit_by_actor ON audit (lower(actor), id);
CREATE INDEX audit_by_subscription ON audit (subscription_id, id) WHERE subscription_id <> '';

-- The console's sessions. One that ends is deleted.
CREATE TABLE sessions (
    id         text COLLATE "C" PRIMARY KEY,
    actor      text COLLATE "C" NOT NULL,
    login      text NOT NULL,
    proof      text NOT NULL,
    address    text NOT NULL,
    started_at timestamptz NOT NULL,
    expires_at timestamptz NOT NULL
);
