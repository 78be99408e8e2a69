-- An ordinary role alters the objects of its rollup at random, and then writes, reads, refreshes,
-- alters and drops it.  Each step must give an error or the right answer.  Throughout, the server must
-- stay up, another role's objects must stay as they are, and that role must be able to list its rollup.
--
-- For a longer or different run: PGOPTIONS='-c tampering.rounds=5000 -c tampering.seed=0.7'.
CREATE ROLE regress_tamperer;
CREATE ROLE regress_bystander;
CREATE SCHEMA own AUTHORIZATION regress_tamperer;
CREATE SCHEMA theirs AUTHORIZATION regress_bystander;
GRANT USAGE ON SCHEMA own, theirs TO PUBLIC;
SET search_path = own, public;
SET client_min_messages = error;
SET sketch.auto_refresh = off;  -- On a slow machine, it would change the other role's rollup.

-- Each role gets the same rollup, with stored entries, waiting rows and a waiting deletion.
CREATE PROCEDURE make_rollup(schema text) LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE replace($sql$
        CREATE TABLE @.hits (at timestamptz, site int, tag varchar(9), url text, x int) PARTITION BY RANGE (at);
        CREATE TABLE @.hits_all PARTITION OF @.hits DEFAULT;
        INSERT INTO @.hits SELECT * FROM own.some_rows();
        SELECT hc_create_rollup('@.r', '@.hits', time_column => 'at', group_by => '{site, tag}',
            tiers => '{"1 day": null}',
            measures => 'sum(own.hook(x)) AS s, max(url) AS last, hc_agg(url, heavycache(8)) AS urls');
        INSERT INTO @.hits SELECT * FROM own.some_rows();
        DELETE FROM @.hits WHERE x = 2;
        GRANT SELECT ON @.r TO PUBLIC $sql$, '@', schema);
END $$;

CREATE FUNCTION some_rows() RETURNS TABLE (at timestamptz, site int, tag text, url text, x int) AS $$
    SELECT '2026-01-01Z'::timestamptz + n % 2 * interval '1 hour', nullif(n % 3, 0), 't' || n % 2, '/' || n % 4, n
    FROM generate_series(1, 8) n
$$ LANGUAGE sql;

-- A measure calls hook(), which runs a pending change in the middle of a write, a read or a refresh.
CREATE FUNCTION run_pending() RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    change text := (SELECT command FROM own.pending);
BEGIN
    IF change IS NOT NULL THEN
        DELETE FROM own.pending;
        EXECUTE change;
    END IF;
END $$;
CREATE FUNCTION hook(x int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS
    'BEGIN IF x = 5 THEN PERFORM own.run_pending(); END IF; RETURN x; END';
CREATE FUNCTION nothing() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
CREATE TABLE pending (command text);
GRANT ALL ON pending TO PUBLIC;

SET ROLE regress_bystander;
CALL make_rollup('theirs');
SET ROLE regress_tamperer;
CALL make_rollup('own');
CREATE TABLE spare (id int PRIMARY KEY);
RESET ROLE;

CREATE FUNCTION pick(VARIADIC choices text[]) RETURNS text LANGUAGE sql
    AS 'SELECT choices[1 + floor(random() * cardinality(choices))::int]';

CREATE FUNCTION pick_column(relation text) RETURNS text LANGUAGE sql AS $$
    SELECT own.pick(VARIADIC array_agg(quote_ident(attname) ORDER BY attnum))
    FROM pg_attribute WHERE attrelid = to_regclass(relation) AND attnum > 0 AND NOT attisdropped
$$;

CREATE FUNCTION change_table() RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    t text := 'own.r_hc_' || pick('store', 'store', 'queue', 'queue', 'state', 'tenures', 'canary');
    i text := (SELECT pick(VARIADIC array_agg('own.' || relname ORDER BY relname))
               FROM pg_index JOIN pg_class ON oid = indexrelid WHERE indrelid = to_regclass(t));
BEGIN
    RETURN format(pick(
        'ALTER TABLE %1$s ALTER %2$s TYPE %4$s', 'ALTER TABLE %1$s ALTER %2$s TYPE text',
        'ALTER TABLE %1$s ALTER %2$s TYPE text COLLATE "C"',
        'ALTER TABLE %1$s DROP %2$s', 'ALTER TABLE %1$s DROP %2$s CASCADE',
        'ALTER TABLE %1$s RENAME %2$s TO gone', 'ALTER TABLE %1$s ADD extra %4$s',
        'ALTER TABLE %1$s RENAME %2$s TO gone; ALTER TABLE %1$s ADD %2$s %4$s',
        'ALTER TABLE %1$s ADD extra int; ALTER TABLE %1$s DROP extra',
        'ALTER TABLE %1$s ADD extra int GENERATED ALWAYS AS (1) STORED',
        'ALTER TABLE %1$s ALTER %2$s SET NOT NULL', 'ALTER TABLE %1$s ALTER %2$s DROP NOT NULL',
        'ALTER TABLE %1$s ALTER %2$s DROP DEFAULT', 'ALTER TABLE %1$s ALTER %2$s SET STORAGE PLAIN',
        'ALTER TABLE %1$s ADD CHECK (%2$s IS NULL) NOT VALID', 'ALTER TABLE %1$s ADD UNIQUE (%2$s, %3$s)',
        'ALTER TABLE %1$s ADD FOREIGN KEY (%2$s) REFERENCES own.spare NOT VALID',
        'ALTER TABLE %1$s ENABLE ROW LEVEL SECURITY',
        'ALTER TABLE %1$s ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY',
        'ALTER TABLE %1$s SET UNLOGGED', 'ALTER TABLE %1$s SET LOGGED', 'ALTER TABLE %1$s RENAME TO moved',
        'ALTER TABLE %1$s REPLICA IDENTITY NOTHING', 'REVOKE ALL ON %1$s FROM CURRENT_USER',
        'CREATE TABLE own.child () INHERITS (%1$s); INSERT INTO own.child TABLE %1$s',
        'CREATE TABLE own.parent (); ALTER TABLE %1$s INHERIT own.parent',
        'CREATE TABLE own.parent (LIKE %1$s) PARTITION BY HASH (%2$s); ALTER TABLE own.parent ATTACH PARTITION %1$s FOR VALUES WITH (MODULUS 1, REMAINDER 0)',
        'CREATE RULE skip AS ON %5$s TO %1$s DO INSTEAD NOTHING',
        'CREATE TRIGGER skip BEFORE %5$s ON %1$s FOR EACH ROW EXECUTE FUNCTION own.nothing()',
        'CREATE INDEX ON %1$s (%2$s DESC) INCLUDE (%3$s)', 'CREATE INDEX ON %1$s USING hash (%2$s)',
        'CREATE INDEX ON %1$s ((%2$s IS NULL))', 'CREATE INDEX ON %1$s (%2$s) WHERE false',
        'DROP INDEX %6$s', 'REINDEX INDEX %6$s', 'CLUSTER %1$s USING r_hc_store_group_1_group_2_tier_bucket_idx',
        'DROP INDEX own.r_hc_queue_group_1_group_2_bucket_idx; CREATE INDEX ON own.r_hc_queue (group_1, group_2 bpchar_ops, bucket)',
        'DROP TABLE %1$s CASCADE'),
        t, pick_column(t), pick_column(t), pick('bigint', 'numeric', 'text', 'bytea', 'smallint', 'varchar(3)', 'int[]'),
        pick('INSERT', 'UPDATE', 'DELETE'), i);
END $$;

CREATE FUNCTION change_definition() RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    part text := pick('', '_hc_store', '_hc_queue', '_hc_state', '_hc_tenures', '_hc_canary', '_hc_tiers');
    edit text[] := string_to_array(pick(
        format('''r%1$s''|''theirs.r%1$s''', part), format('''r%s''|''spare''', part),
        format('''r%s''|''r_hc_queue''', part), format('''r%s''|''0''', part), format('''r%s''|NULL', part),
        'r_hc_row|theirs.r_hc_row', 'r_hc_row|hits', 'FROM hits|FROM theirs.hits', 'FROM hits|FROM hits_all hits',
        'settings,|settings, LATERAL', 'FROM hits|FROM hits WHERE false', 'FROM hits|FROM (TABLE hits) hits',
        'false AS is_keyed|true AS is_keyed', '2 AS format|1 AS format', '2 AS hc_rollup|1 AS hc_rollup',
        'AS layout|AS layout, 1 AS more', '''UTC''|''Nowhere''', '"1 day"|"x"', 'sum(hook|avg(hook',
        'max(|count(', 'hc_agg(|hc_each_agg(', 'AS urls|AS urls, count(*) AS n', 'heavycache(|hc_fit(-'), '|');
BEGIN
    RETURN 'CREATE OR REPLACE VIEW own.r_hc_definition AS '
        || replace(pg_get_viewdef(to_regclass('r_hc_definition')), edit[1], edit[2]);
END $$;

CREATE FUNCTION change_other() RETURNS text LANGUAGE sql AS $$
    SELECT format(pick(
        'ALTER VIEW %1$s RENAME TO moved', 'ALTER VIEW %1$s SET (security_barrier)',
        'ALTER VIEW %1$s SET (security_invoker)', 'ALTER VIEW %1$s RENAME %2$s TO other', 'DROP VIEW %1$s CASCADE',
        'CREATE RULE skip AS ON INSERT TO %1$s DO INSTEAD NOTHING',
        'ALTER TYPE own.r_hc_row ADD ATTRIBUTE extra int', 'ALTER TYPE own.r_hc_row DROP ATTRIBUTE %3$s',
        'ALTER TYPE own.r_hc_row ALTER ATTRIBUTE %3$s TYPE text', 'ALTER TYPE own.r_hc_row RENAME ATTRIBUTE %3$s TO other',
        'DROP TYPE own.r_hc_row CASCADE', 'DROP FUNCTION own.r', 'ALTER FUNCTION own.r RENAME TO moved',
        'ALTER FUNCTION own.r STRICT SECURITY DEFINER',
        'ALTER TABLE own.hits RENAME x TO t; ALTER TABLE own.hits RENAME url TO x; ALTER TABLE own.hits RENAME t TO url',
        'DROP TRIGGER %4$s ON own.hits', 'ALTER TRIGGER %4$s ON own.hits RENAME TO moved',
        'ALTER TABLE own.hits DISABLE TRIGGER %4$s',
        'CREATE %5$s ON own.%6$s FOR EACH %7$s WHEN (%8$L::regclass IS NOT NULL) EXECUTE FUNCTION public.hc_rollup_capture()',
        'CREATE %5$s ON own.%6$s FOR EACH %7$s WHEN (%8$L::regclass IS NOT NULL) EXECUTE FUNCTION public.hc_rollup_capture()'),
        v, pick_column(v), pick_column('own.r_hc_row'), pick('r_hc_rows', 'r_hc_end', 'r_hc_truncate'),
        pick('TRIGGER more ', 'OR REPLACE TRIGGER r_hc_rows ')
            || pick('AFTER INSERT', 'BEFORE INSERT', 'AFTER UPDATE OF x', 'AFTER INSERT OR UPDATE OR DELETE'),
        pick('hits', 'hits_all', 'spare', 'r_hc_queue'), pick('ROW', 'ROW', 'STATEMENT'),
        pick('own.r_hc_definition', 'own.r_hc_definition', 'theirs.r_hc_definition', 'own.r'))
    FROM pick('own.r', 'own.r_hc_tiers', 'own.r_hc_definition') v
$$;

-- No rollup can give the right answer once its rows are overwritten, but none may crash.
CREATE FUNCTION change_rows() RETURNS text LANGUAGE sql AS $$
    SELECT format(pick(
        'UPDATE %1$s SET %2$s = %3$L', 'UPDATE %1$s SET %2$s = %3$L', 'UPDATE %1$s SET %2$s = %3$L',
        'UPDATE %1$s SET %2$s = NULL', 'TRUNCATE %1$s', 'INSERT INTO %1$s TABLE %1$s',
        'UPDATE own.r_hc_queue SET chunk = set_byte(chunk, %4$s %% length(chunk), %5$s)',
        'UPDATE own.r_hc_queue SET chunk = set_byte(chunk, 0, %4$s %% 8)',
        'UPDATE own.r_hc_queue SET chunk = substr(chunk, 1, %4$s)',
        'UPDATE own.r_hc_store SET shares = set_byte(shares, %4$s %% length(shares), %5$s)',
        'ALTER TABLE %1$s RENAME %2$s TO t; ALTER TABLE %1$s RENAME %6$s TO %2$s; ALTER TABLE %1$s RENAME t TO %6$s'),
        t, pick_column(t), pick('-1', '0', '9', '32767', '2147483647', '-9223372036854775808', 'infinity', '{{1,2},{3,NULL}}'),
        floor(random() * 40), floor(random() * 256), pick_column(t))
    FROM pick('own.r_hc_store', 'own.r_hc_queue', 'own.r_hc_state', 'own.r_hc_tenures') t
$$;

-- Whether the command succeeded.  A failed one is undone.
CREATE FUNCTION attempt(command text) RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE command;
    RETURN true;
EXCEPTION WHEN OTHERS THEN
    RETURN false;
END $$;

-- Whether a read succeeds, is not flagged in hc_rollups, and differs from a GROUP BY of the source.
CREATE FUNCTION reads_wrong(relation text, schema text) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
    differs boolean;
BEGIN
    EXECUTE format($sql$
        WITH kept AS (SELECT site, tag, sum(s), max(last), sum(hc_total(urls)) FROM %s GROUP BY 1, 2),
        exact AS (SELECT site, tag, sum(x), max(url), count(*) FROM %I.hits h (at, site, tag, url, x) GROUP BY 1, 2)
        SELECT EXISTS ((TABLE kept EXCEPT TABLE exact) UNION ALL (TABLE exact EXCEPT TABLE kept)) $sql$,
        relation, schema) INTO differs;
    RETURN differs AND EXISTS (
        SELECT FROM hc_rollups WHERE source = (schema || '.hits')::regclass AND health = 'ok');
EXCEPTION WHEN OTHERS THEN
    RETURN schema = 'theirs';
END $$;

-- All that is known of the bystander's objects.  A row's xmin changes with any change to it.
CREATE FUNCTION their_objects() RETURNS text LANGUAGE sql SECURITY DEFINER AS $$
    SELECT string_agg(item, ',' ORDER BY item) FROM (
        SELECT oid || ':' || xmin FROM pg_class WHERE relnamespace = 'theirs'::regnamespace
        UNION ALL SELECT oid || ':' || xmin FROM pg_proc WHERE proname = 'r' AND pronamespace = 'theirs'::regnamespace
        UNION ALL SELECT oid || ':' || xmin FROM pg_trigger WHERE tgrelid = 'theirs.hits'::regclass
        UNION ALL SELECT ctid || ':' || xmin FROM theirs.r_hc_queue
        UNION ALL SELECT ctid || ':' || xmin FROM theirs.r_hc_store
        UNION ALL SELECT ctid || ':' || xmin FROM theirs.r_hc_state
        UNION ALL SELECT ctid || ':' || xmin FROM theirs.r_hc_tenures) objects (item)
$$;

CREATE FUNCTION some_step() RETURNS text LANGUAGE sql AS $$
    SELECT pick(
        'INSERT INTO hits SELECT * FROM some_rows()', 'INSERT INTO hits_all SELECT * FROM some_rows()',
        'UPDATE hits SET site = 2 WHERE site = 1', 'DELETE FROM hits WHERE site IS NULL', 'TRUNCATE hits',
        'SELECT sum(s) FROM r', 'SELECT count(*) FROM hc_check_rollup(''r'')',
        'SELECT hc_refresh_rollup(''r'')', 'SELECT hc_refresh_rollup(''r'', ''-infinity'')',
        'SELECT hc_alter_rollup(''r'', ''retention'', ''500 years'')', 'SELECT hc_alter_rollup(''r'', ''tiers'', NULL)',
        'SELECT hc_alter_rollup(''r'', ''source'', ''hits'')', 'SELECT hc_alter_rollup(''r'', ''owner'', current_user)',
        'SELECT hc_alter_rollup(''r'', ''measures'', ''hc_agg(url, heavycache(8)) AS urls, max(url) AS last, sum(hook(x)) AS s'')',
        'SELECT hc_forget_in_rollup(''r'', ''/1'')')
$$;

-- One round, which is then undone.  The fault is NULL if all was well.
CREATE FUNCTION play(OUT kind text, OUT applied boolean, OUT worked int, OUT fault text) LANGUAGE plpgsql AS $$
DECLARE
    before text := their_objects();
    change text;
    step text;
    story text;
    is_checked boolean;
BEGIN
    SET LOCAL ROLE regress_tamperer;
    kind := pick('table', 'table', 'table', 'definition', 'other', 'rows');
    EXECUTE format('SELECT change_%s()', kind) INTO change;
    story := change;
    worked := 0;

    -- Writes that pass while the source lacks a trigger are missed, even if it is repaired later.
    is_checked := kind <> 'rows' AND change !~ 'TRIGGER.* r_hc_|TRIGGER r_hc_rows';
    IF random() < 0.3 THEN
        INSERT INTO pending VALUES (change);
        story := 'from a measure: ' || story;
    ELSE
        applied := attempt(change);
    END IF;
    FOR n IN 1..4 LOOP
        step := CASE WHEN n = 3 THEN 'SELECT hc_refresh_rollup(''r'')' ELSE some_step() END;
        story := story || '; ' || step;
        worked := worked + attempt(step)::int;
        IF reads_wrong(pick('r', 'r(NULL, NULL)'), 'own') AND (is_checked OR kind <> 'rows' AND story !~ 'source') THEN
            fault := coalesce(fault, 'wrong answer after ' || story);
        END IF;
    END LOOP;

    DELETE FROM pending;
    SET LOCAL ROLE regress_bystander;
    IF (SELECT count(*) FROM hc_rollups WHERE name = 'theirs.r' AND health = 'ok') <> 1 THEN
        fault := 'not listed after ' || story;
    END IF;
    SET LOCAL ROLE regress_tamperer;
    PERFORM attempt('SELECT hc_drop_rollup(''r'', cascade => true)');
    IF their_objects() IS DISTINCT FROM before THEN
        fault := 'their objects changed after ' || story;
    END IF;
    RAISE EXCEPTION 'undo';
EXCEPTION WHEN raise_exception THEN
END $$;

SELECT FROM setseed(coalesce(current_setting('tampering.seed', true), '0.5')::float8);
CREATE TABLE rounds (kind text, applied boolean, worked int, fault text);
DO $$ BEGIN
    FOR round IN 1..coalesce(current_setting('tampering.rounds', true), '400')::int LOOP
        INSERT INTO rounds SELECT * FROM play();
        COMMIT;
    END LOOP;
END $$;

SELECT fault FROM rounds WHERE fault IS NOT NULL;

-- Each kind of change was made, and left some steps working and others refused.
SELECT kind, bool_or(applied AND worked > 0) AS some_work, bool_or(applied AND worked < 4) AS some_refused
FROM rounds GROUP BY kind ORDER BY kind;

SELECT reads_wrong('theirs.r', 'theirs');

DROP SCHEMA own, theirs CASCADE;
DROP ROLE regress_tamperer, regress_bystander;
