\echo '# A dashboard: a day of generated page views, with an outage and a flood'
\echo
SET client_min_messages = warning;
SET TimeZone = 'UTC';
CREATE TABLE views (at timestamptz, url text, client inet);

-- Traffic peaks in the afternoon.  Pages and clients follow Zipf's law.
SELECT setseed(0) \g /dev/null
INSERT INTO views
SELECT at, (ARRAY['/docs/', '/blog/', '/shop/'])[1 + page % 3] || page,
       inet '10.0.0.0' + (client * 40503) % 16777216
FROM (SELECT timestamptz '2026-03-01' + n * interval '86 ms' AS at, random() AS chance,
             floor(1e5 ^ random())::int AS page, floor(1e6 ^ sqrt(random()))::bigint AS client
      FROM generate_series(0, 1004650) n) AS drawn
WHERE chance < 0.6 - 0.4 * cos(2 * pi() * (extract(epoch FROM at::time) / 86400 - 0.125))
  AND at NOT BETWEEN '2026-03-01 05:00' AND '2026-03-01 05:40';

-- No single address of the flood is heavy.
INSERT INTO views
SELECT timestamptz '2026-03-01 19:00' + n * interval '60 ms', '/login', inet '198.18.16.0' + n % 4096
FROM generate_series(0, 39999) n;

\set ECHO queries
SELECT hc_create_rollup('site', source => 'views', time_column => 'at',
    bucket => '10 minutes', tiers => '{"1 hour": null, "1 day": null}',
    measures => $$count(*) AS hits, hc_agg(url) AS urls, hc_agg(client) AS clients,
                  hc_prefix_agg(client) AS networks$$);

CREATE VIEW hits_panel AS
SELECT bucket::time AS label, coalesce(hits, 0) AS value
FROM hc_rollup_series('site', '2026-03-01', '2026-03-02', '20 minutes')
LEFT JOIN site('2026-03-01', '2026-03-02', '20 minutes') USING (bucket) ORDER BY bucket;

CREATE VIEW visitors_panel AS
SELECT bucket::time AS label, hc_cardinality(clients) AS value
FROM site('2026-03-01', '2026-03-02', '1 hour') ORDER BY bucket;

CREATE VIEW pages_panel AS
SELECT item AS label, frequency AS value
FROM hc_topk((SELECT hc_union_agg(urls) FROM site('2026-03-01', '2026-03-02')), 6);

CREATE VIEW networks_panel AS
SELECT item AS label, frequency AS value
FROM hc_top_prefixes((SELECT hc_union_agg(networks) FROM site('2026-03-01 19:00', '2026-03-01 20:00')),
                     depth => 20, k => 6);

SELECT * FROM hits_panel WHERE label BETWEEN '04:40' AND '06:00';
SELECT * FROM pages_panel;
SELECT * FROM networks_panel;
\set ECHO none
RESET client_min_messages;
RESET TimeZone;
