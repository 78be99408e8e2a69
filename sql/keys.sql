-- Which values are keys, and that they group as GROUP BY groups them.
\i sql/include/fixtures.sql

CREATE TYPE mood AS ENUM ('sad', 'so, so', 'glücklich');
CREATE DOMAIN port AS integer CHECK (VALUE > 0);
CREATE DOMAIN low_port AS port CHECK (VALUE < 1024);
CREATE DOMAIN code AS char(4);
CREATE DOMAIN feeling AS mood;
CREATE TYPE endpoint AS (host inet, port port);
CREATE DOMAIN service AS endpoint;
CREATE TYPE event AS (at timestamptz, source endpoint, note text, ok boolean, raw bytea, x float8, m mood, c char(3));
CREATE TYPE single AS (t text);
CREATE TYPE nothing AS ();

CREATE TABLE samples (type regtype, literals text[]);
INSERT INTO samples VALUES
    ('text', ARRAY['', ' ', 'a', 'a ', 'A', 'é', U&'e\0301', '😀', 'NULL', E'"\\,\n', '12345678', repeat('long', 99)]),
    ('varchar', ARRAY['a', 'a ', 'a']),
    ('bpchar', ARRAY['a', 'a  ', ' a', '', ' ']),
    ('name', ARRAY['a', 'A', 'a', repeat('n', 63)]),
    ('"char"', ARRAY['r', 'r', 'R', '', ' ', '\351']),
    ('smallint', '{0, -0, 1, -1, 32767, -32768}'),
    ('integer', '{0, 1, 01, 2147483647, -2147483648}'),
    ('bigint', '{0, 1, 4294967297, -1, 9223372036854775807, -9223372036854775808}'),
    ('numeric', '{0, 0.00, -0, 1, 1.0, 1.10, 1.1, 10, 1e1, 100, -0.5, 1e-300, 1e300, NaN, Infinity, -Infinity}'),
    ('real', '{0, -0, NaN, -NaN, Infinity, -Infinity, 0.1, 1.0000001, 1, 1e-45, 3.4028235e38}'),
    ('float8', '{0, -0, NaN, -NaN, Infinity, -Infinity, 0.3, 0.30000000000000004, 5e-324, -1.7976931348623157e308}'),
    ('boolean', '{t, true, f}'),
    ('uuid', '{a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11, A0EEBC999C0B4EF8BB6D6BB9BD380A11, 00000000-0000-0000-0000-000000000000}'),
    ('inet', '{10.0.0.1, 10.0.0.1/32, 10.0.0.1/8, 10.0.0.0/8, ::ffff:10.0.0.1, ::, ::/0, 0.0.0.0/0, 2001:db8::1/64}'),
    ('cidr', '{10, 10.0.0.0/8, 10.0.0.0/32, 2001:db8::/32}'),
    ('macaddr', '{08:00:2b:01:02:03, 0800.2b01.0203, ff:ff:ff:ff:ff:ff}'),
    ('bytea', ARRAY['', '\x00', '\x0000', '\xff5c22', 'a', '\x61', '\x' || repeat('00', 99)]),
    ('date', '{2026-03-01, 2026-01-03, 0099-01-02, 0001-02-03 BC, 4714-11-24 BC, 5874897-12-31, infinity, -infinity}'),
    ('timestamp', '{2026-03-08 02:30, 2026-03-08 02:30:00.000001, 0044-03-15 12:00 BC, 294276-12-31 23:59:59.999999, infinity, -infinity}'),
    ('timestamptz', '{2026-03-01 12:00+00, 2026-03-01 17:45+05:45, 1800-01-01 00:00+00, 4714-11-24 00:00+00 BC, 294276-12-31 23:59:59.999999+00, -infinity}'),
    ('mood', '{sad, sad, "so, so", glücklich}'),
    ('low_port', '{80, 80, 443}'),
    ('code', '{a, "a ", b}'),
    ('feeling', '{sad, glücklich}'),
    ('endpoint', ARRAY['(10.0.0.1,80)', '(10.0.0.1/32,80)', '(10.0.0.1,)', '(,80)', '(,)', '(,)']),
    ('service', ARRAY['(::1,80)', '(::1,81)']),
    ('single', ARRAY['()', '("")', '(" ")', '(NULL)', '("(a,b)")', '("\\""")']),
    ('nothing', ARRAY['()', '()']),
    ('event', ARRAY['(2026-03-01 12:00+00,"(::1,80)","a ""b"", \\c",t,\\x00,0,"so, so",a)',
                    '(2026-03-01 13:00+01,"(::1,80)","a ""b"", \\c",t,\\x00,-0,"so, so","a ")',
                    '(,"(,)",,,,0.30000000000000004,,)', '(,,"",f,"",NaN,,"")', '(,,,,,,,)']);

-- The keys of a type, and what its sketch says of them:
--   casts_back: the items, cast to the type, and their counts are those of GROUP BY;
--   by_value, by_item: hc_frequency finds each key in either form;
--   rebuilt: hc_add of each item, the weighted aggregate and the stored form agree.
CREATE FUNCTION examine(type regtype, literals text[], OUT key_type text, OUT keys bigint, OUT casts_back boolean,
                        OUT by_value boolean, OUT by_item boolean, OUT rebuilt boolean, OUT others boolean, OUT items text[])
LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format($sql$
        WITH rows AS (SELECT literal::%1$s AS key FROM unnest($1) literal),
        counts AS (SELECT key, count(*) AS n FROM rows GROUP BY 1),
        built AS (SELECT hc_agg(key) AS s FROM rows),
        listed AS (SELECT t.* FROM built, hc_topk(s, 100) t)
        SELECT (hc_info(s)).key_type, hc_cardinality(s),
               NOT EXISTS ((TABLE counts EXCEPT ALL SELECT item::%1$s, frequency FROM listed) UNION ALL
                           (SELECT item::%1$s, frequency FROM listed EXCEPT ALL TABLE counts)),
               (SELECT bool_and(hc_frequency(s, key) = n AND (hc_bounds(s, key)).upper_bound = n) FROM counts),
               (SELECT bool_and(hc_frequency(s, item) = frequency) FROM listed),
               (SELECT hc_sum_agg(key, n) FROM counts) = s::text::sketch AND
                   (SELECT bool_and(hc_frequency(hc_add(s, item), item::%1$s) = frequency + 1) FROM listed),
               (SELECT hc_total(hc_spread_agg(0, key)) = hc_cardinality(s) AND hc_total(hc_spread_agg(key, 0)) = hc_cardinality(s)
                       AND hc_entropy_agg(key) = hc_entropy(s) FROM rows),
               hc_top_items(s, 100)
        FROM built
        $sql$, format_type(type, -1)) USING literals INTO key_type, keys, casts_back, by_value, by_item, rebuilt, others, items;
END $$;

CREATE TABLE usual AS SELECT type, e.* FROM samples, examine(type, literals) e;
SELECT type, keys, casts_back, by_value, by_item, rebuilt, others, key_type FROM usual;

-- No setting changes an item, or how one is read.
SET DateStyle = 'SQL, DMY';
SET TimeZone = 'Asia/Kathmandu';
SET extra_float_digits = -5;
SET bytea_output = escape;
SELECT type, e.* FROM samples, examine(type, literals) e EXCEPT TABLE usual;
SET DateStyle = 'German, YMD';
SET TimeZone = 'America/St_Johns';
SELECT type, e.* FROM samples, examine(type, literals) e EXCEPT TABLE usual;
RESET DateStyle;
RESET TimeZone;
RESET extra_float_digits;
RESET bytea_output;

-- The items themselves.
\pset format unaligned
SELECT type, string_agg(item, '  ' ORDER BY place) FROM usual, unnest(items) WITH ORDINALITY i (item, place)
WHERE length(item) < 90 AND type <> 'text'::regtype GROUP BY type ORDER BY type::text;
\pset format aligned

-- Types of one kind give the same sketch.
SELECT hc_agg('a') = ALL (ARRAY[hc_agg('a'::text), hc_agg('a'::varchar(5)), hc_agg('a'::char(5)), hc_agg('a'::name)]) AS strings,
       hc_agg(-1::smallint) = hc_agg(-1::bigint) AND hc_agg(80) = hc_agg(80::low_port) AS integers,
       hc_agg(inet '10.0.0.0/8') = hc_agg(cidr '10/8') AS networks,
       hc_agg((cidr '::1', 80::bigint)) = hc_agg('(::1,80)'::endpoint) AS rows,
       hc_agg(('a'::char(3), 'b'::name, 'c')) = hc_agg(('a'::text, 'b'::text, 'c'::varchar)) AS strings_in_rows;

-- An enum is its labels, whatever their type.
CREATE TYPE other_mood AS ENUM ('happy', 'sad');
SELECT hc_agg('sad'::mood) = hc_agg('sad'::other_mood) AS same;

-- The fields of a row do not run together.
SELECT hc_top_items(hc_agg((a, b))) FROM (VALUES ('ab', 'c'), ('a', 'bc'), ('abc', ''), ('abc', NULL)) rows (a, b);

-- Rows of the common types are read straight from their tuple.  Their text takes another path to the same key.
SELECT count(*) AS rows, count(*) FILTER (WHERE hc_frequency(hc_add(NULL, r), r::text) = 1) AS found
FROM generate_series(0, 130) n, left(repeat(md5(n::text), 5), n) t,
     LATERAL (SELECT unnest(ARRAY[
         (t, n::smallint, t::varchar, -n, t::bytea, n * 4294967311), (n, t), ROW(t), (t, NULL::integer, t), (t, inet '::1' + n, n),
         (left(t, n % 9), md5(t)::uuid, inet '10.0.0.0/8' + n, timestamp '2026-03-01')])) shapes (r);

-- Whole rows, after columns have come and gone.
CREATE TABLE wide (a integer, gone json, b text);
INSERT INTO wide VALUES (1, '{}', 'x');
ALTER TABLE wide DROP gone, ADD c boolean DEFAULT true;
SELECT hc_top_items(hc_agg(wide)), hc_agg(wide) = hc_agg((a, b, c)) AS same FROM wide;

-- Long keys that differ only at the end, compressed or not, up to the limit.
CREATE TABLE long AS SELECT repeat('x', 1048575) || i % 3 AS key FROM generate_series(1, 4) i;
SELECT length(item), right(item, 2), frequency FROM hc_topk((SELECT hc_agg(key) FROM long));
SELECT hc_agg(key) = hc_agg(key || '') AS same FROM long;
SELECT algorithm, verdict(hc_agg(long_key, small), truth(array_agg(long_key)))
FROM algorithms, zipf(600, 500), concat(repeat('x', 300), key) long_key GROUP BY 1 ORDER BY 1;
CALL refused($$SELECT hc_agg(key || 'x') FROM long$$);
CALL refused($$SELECT hc_agg(repeat('x', n)) FROM unnest('{1, 1048577}'::int[]) n$$);
CALL refused($$SELECT hc_add(NULL, repeat('é', 524289)::bytea)$$);
CALL refused($$SELECT hc_frequency(hc_agg('a'), repeat('x', 1048577))$$);
SELECT sqlstate_of($$SELECT hc_agg((key, key)) FROM long$$);

-- An item may be longer than its key.
SELECT hc_frequency(s, (hc_top_items(s))[1]) FROM hc_add(NULL, repeat('x', 1048576)::bytea) s;

-- Rows nest four deep and have up to 253 fields.
SELECT hc_top_items(hc_agg(ROW(ROW(ROW(ROW('a b'))))));
CALL refused($$SELECT hc_agg(ROW(ROW(ROW(ROW(ROW(1))))))$$);
SELECT fields, sqlstate_of(format('SELECT hc_agg((1%s))::text::sketch', repeat(', 1', fields - 1)))
FROM unnest('{253, 254}'::int[]) fields;

-- Anonymous rows must keep their shape.
CALL refused($$SELECT hc_agg(CASE i WHEN 1 THEN (1, 2) ELSE (1, true) END) FROM generate_series(1, 2) i$$);
CALL refused($$SELECT hc_agg((1, NULL::record))$$);

-- Other types are refused, with a cast to use.
CALL refused($$SELECT hc_agg('{}'::jsonb)$$);
CALL refused($$SELECT hc_agg(interval '1 day')$$);
CALL refused($$SELECT hc_agg(heavycache())$$);
CALL refused($$SELECT hc_sum_agg((1, ARRAY[1]), 1)$$);
SELECT DISTINCT sqlstate_of(format('SELECT %s', format(call, value)))
FROM unnest(ARRAY['ARRAY[1]', 'time ''1:00''', '1::money', '1::oid', 'B''1''', 'point(1, 1)', 'int4range(1, 2)',
                  '''{}''::json', 'macaddr8 ''08:00:2b:01:02:03:04:05''']) value,
     unnest(ARRAY['hc_agg(%s)', 'hc_sum_agg(%s, 1)', 'hc_spread_agg(%s, 1)', 'hc_spread_agg(1, %s)', 'hc_entropy_agg(%s)',
                  'hc_add(NULL, %s)', 'hc_frequency(hc_agg(1), %s)', 'hc_bounds(hc_agg(1), %s)']) call;

DROP SCHEMA fixtures CASCADE;
