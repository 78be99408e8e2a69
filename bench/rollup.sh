#!/usr/bin/env bash
# Usage: bench/rollup.sh
#
# Measure what a continuous rollup costs writers and saves readers, and print a Markdown table.
# The server is the one that the PG* variables name; its database needs the extension, and gets
# a schema rollup_bench for the length of the run.  The two sides of each ratio take turns, and
# each time is the median of ROUNDS (3).  ROWS (1000000) is the size of the bulk data.

set -euo pipefail

readonly ROUNDS=${ROUNDS:-3} ROWS=${ROWS:-1000000}
readonly DAY="'2026-03-01Z'::timestamptz"

sql() {
	psql --no-psqlrc --quiet --no-align --tuples-only --set=ON_ERROR_STOP=1 "$@"
}

# The milliseconds that the last of some commands takes, in a session that has run the others.
time_last() {
	printf '%s\n' "${@:1:$#-1}" '\timing on' "${!#}" | LC_ALL=C sql | awk '/^Time: / { print $2 }'
}

# The mean milliseconds of a script under pgbench.
latency() {
	local script=$1
	shift
	LC_ALL=C pgbench --no-vacuum --file=- "$@" <<<"$script" | awk '/^latency average/ { print $4 }'
}

median() {
	sort -g "$1" | awk '{ value[NR] = $1 } END { print value[int((NR + 1) / 2)] }'
}

# compare LABEL A B RATIO_FORMAT COMMAND_A COMMAND_B
#
# Print a row of the table.  Each command is a string of words that prints milliseconds, and the
# ratio is of A's to B's.
compare() {
	local round
	rm -f "$work"/{a,b}
	for ((round = 0; round < ROUNDS; round++)); do
		$5 >>"$work/a"
		$6 >>"$work/b"
	done
	LC_ALL=C awk -v a="$(median "$work/a")" -v b="$(median "$work/b")" \
		-v format="| $1 | $2: %s ms | $3: %s ms | $4 |\n" \
		'BEGIN { printf format, show(a), show(b), a / b }
		 function show(ms) { return sprintf(ms >= 100 ? "%.0f" : "%.3g", ms) }'
}

# new_table NAME [rollup] [index]
new_table() {
	sql <<-SQL
		DROP TABLE IF EXISTS $1 CASCADE;
		CREATE TABLE $1 (at timestamptz, site_id int, url text, bytes int) PARTITION BY RANGE (at);
		CREATE TABLE $1_past PARTITION OF $1 FOR VALUES FROM (MINVALUE) TO ($DAY);
		CREATE TABLE $1_day PARTITION OF $1 FOR VALUES FROM ($DAY) TO ($DAY + '1 day');
		CREATE TABLE $1_later PARTITION OF $1 DEFAULT;
	SQL
	[[ " $* " != *" index "* ]] || sql -c "CREATE INDEX ON $1 (at)"
	[[ " $* " != *" rollup "* ]] ||
		sql -c "SELECT FROM hc_create_rollup('$1_hourly', '$1', 'url', 'at', '1 hour', '{site_id}')" >/dev/null
}

# rows COUNT START SPAN SITES: a query for hits in order of time, with URLs of a Zipf law.
rows() {
	echo "SELECT $2 + (n - 1) * interval '$3' / $1, 1 + n % $4,
		'/page/' || floor(exp(random() * ln(1e6::float8))), n % 1500 FROM generate_series(1, $1) n"
}

single_inserts() {
	new_table hits index "$@"
	sql -c CHECKPOINT
	latency "\\set page random_zipfian(1, 1000000, 1.001)
		INSERT INTO hits VALUES (now(), :client_id, '/page/' || :page::int, 100);" \
		--client=8 --jobs=2 --protocol=prepared --time=3
}

copy() {
	new_table hits "$@"
	time_last 'CHECKPOINT;' "\\copy hits FROM '$work/rows'"
}

# refresh TABLE COUNT: the waiting rows fall in ten new buckets, whatever the table holds.
refresh() {
	local hour
	hour=$(sql -c "SELECT nextval('hours')")
	time_last "INSERT INTO $1 $(rows "$2" "$DAY + interval '$hour hours'" '1 hour' 10);" \
		"VACUUM $1_hourly_hc_queue;" "SELECT hc_refresh_rollup('$1_hourly');"
}

top_by_group_by() {
	latency "SELECT url, count(*) FROM hits WHERE site_id = 1 AND at >= $DAY AND at < $DAY + '1 day'
		GROUP BY url ORDER BY 2 DESC LIMIT 10;" --transactions=2
}

top_by_rollup() {
	latency "SELECT hc_topk(hc_union_agg(sketch)) FROM $1
		WHERE site_id = 1 AND bucket >= $DAY AND bucket < $DAY + '1 day';" --transactions=40
}

clean_up() {
	sql -c 'DROP SCHEMA rollup_bench CASCADE'
	rm -rf "$work"
}

export PGOPTIONS="${PGOPTIONS:-} -c client_min_messages=warning -c search_path=rollup_bench,public"
sql -c 'CREATE SCHEMA rollup_bench' -c 'CREATE SEQUENCE hours START 100'
work=$(mktemp -d)
trap clean_up EXIT

echo '| Measure | A | B | A / B |'
echo '|---|---|---|---|'

compare "Single-row INSERT, 8 clients, prepared, fsync $(sql -c 'SHOW fsync')" \
	'no rollup' 'rollup' '%.2f of the rate' single_inserts 'single_inserts rollup'

sql -c 'SELECT FROM setseed(0)' -c "\\copy ($(rows "$ROWS" "$DAY" '1 day' 1 | tr '\n' ' ')) TO '$work/rows'" >/dev/null
compare "COPY of $ROWS rows, an index on the time" 'rollup' 'no rollup' '%.2f' \
	'copy index rollup' 'copy index'
compare "COPY of $ROWS rows, no index" 'rollup' 'no rollup' '%.2f' 'copy rollup' copy

# One site has ROWS rows on the day, and ten sites have as many between them in the month before.
new_table hits index rollup
new_table empty index rollup
sql >/dev/null <<-SQL
	\\copy hits FROM '$work/rows'
	INSERT INTO hits $(rows "$ROWS" "$DAY - interval '30 days'" '30 days' 10);
	SELECT hc_refresh_rollup('hits_hourly');
	SELECT hc_create_rollup('hits_small', 'hits', 'url', 'at', '1 hour', '{site_id}',
		template => heavycache(256));
	VACUUM ANALYZE hits, hits_hourly_hc_store, hits_hourly_hc_queue, hits_small_hc_store;
	CHECKPOINT;
SQL
compare "Top 10 of one site's day: $ROWS rows, 24 buckets" 'GROUP BY' 'rollup' '%.0f' \
	top_by_group_by 'top_by_rollup hits_hourly'
compare 'The same with heavycache(256)' 'GROUP BY' 'rollup' '%.0f' \
	top_by_group_by 'top_by_rollup hits_small'
sql -c "SELECT FROM hc_drop_rollup('hits_small')" >/dev/null

compare 'Refresh of 10000 waiting rows' "table of $((2 * ROWS)) rows" 'new table' '%.2f' \
	'refresh hits 10000' 'refresh empty 10000'
compare 'Refresh on that table' '100000 rows waiting' '10000' '%.1f' \
	'refresh hits 100000' 'refresh hits 10000'
