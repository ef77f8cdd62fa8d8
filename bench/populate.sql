-- Copies the one subscription in the store, with its operation, trail and MIDs.
CREATE TEMPORARY TABLE copies AS SELECT n, md5(n::text) AS id FROM generate_series(1, :copies) n;

INSERT INTO subscriptions SELECT copy.* FROM subscriptions original, copies,
    jsonb_populate_record(original, jsonb_build_object(
        'id', copies.id, 'fingerprint', copies.id, 'business_id', 'b' || n, 'company_key', 'k' || copies.id,
        'started_at', original.started_at - n * interval '1 minute')) copy;

INSERT INTO operations SELECT copy.* FROM operations original, copies,
    jsonb_populate_record(original, jsonb_build_object('id', md5(copies.id), 'subscription_id', copies.id)) copy;

INSERT INTO events SELECT copy.* FROM events original, copies,
    jsonb_populate_record(original, jsonb_build_object('subscription_id', copies.id, 'request_id', md5(copies.id || original.sequence))) copy;

INSERT INTO mids SELECT 'm' || n || '-' || place, id FROM copies, generate_series(1, 6) place;

INSERT INTO companies (business_id, location, name, words, revision, failures, due_at)
SELECT 'b' || n, original.location, 'Bistro ' || word || ' s.r.o.', 'bistro ' || word || ' s.r.o. old town shop station kiosk web shop',
    original.revision, 0, now() + interval '30 days'
FROM copies, substr(md5('name' || n), 1, 10) word, (SELECT location, revision FROM subscriptions LIMIT 1) original;

UPDATE tallies SET active = active + :copies;
