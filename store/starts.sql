-- Inserts a group of starts in one statement, and so in one round trip. It returns those that no equal start kept out.
WITH starts AS (
    SELECT * FROM json_to_recordset(?) AS given (
        id text, fingerprint text, start_key text, location text, market text, business_id text, company_key text, plan json,
        revision bigint, at timestamptz, step json, operation_id text, request_id text, state text, answer text,
        answer_by timestamptz, needs_approval boolean, message text)
), inserted AS (
    INSERT INTO subscriptions (id, fingerprint, generation, start_key, location, market, business_id, company_key, plan, attributes,
        status, version, revision, last_event, started_at, waiting_since, step_operation_id, step_kind, step_version)
    SELECT id, fingerprint, 0, start_key, location, market, business_id, company_key, plan, '{}',
        'ACTIVATING', 1, revision, 1, at, at, step ->> 'operation_id', step ->> 'kind', (step ->> 'version')::bigint
    FROM starts ON CONFLICT DO NOTHING RETURNING id
), accepted AS (
    SELECT * FROM starts WHERE id IN (SELECT id FROM inserted)
), with_operations AS (
    INSERT INTO operations (id, subscription_id, version, kind, request_id, state, answer, answer_by, needs_approval, accepted_at)
    SELECT operation_id, id, 1, 'activate', request_id, state, answer, answer_by, needs_approval, at FROM accepted
), with_events AS (
    INSERT INTO events (subscription_id, sequence, at, actor, type, from_status, to_status, operation_id, request_id, message)
    SELECT id, 1, at, 'gpm', 'accepted', '', 'ACTIVATING', operation_id, request_id, message FROM accepted
)
INSERT INTO wakeups (subscription_id, revision, due_at) SELECT id, revision, at FROM accepted RETURNING subscription_id
