#!/usr/bin/env bash
# Usage: bench/polled.sh
#
# Print, as a Markdown table, what a refresh of a polled rollup over three postgres_fdw shards costs
# beside the grouped query that one would write by hand.  ROWS (1000000) rows are in five open
# minutes, all of whose entries each refresh must write.  The two take turns, and each time is the
# median of ROUNDS (5).  This is done with an hour of history, and again with ten.

source "$(dirname "$0")/../scripts/lib/common.sh"
source "$ROOT/bench/workloads/shards.sh"

if (($# > 0)); then
	usage
	exit
fi
readonly ROUNDS=${ROUNDS:-5} ROWS=${ROWS:-1000000}

need_postgres
need_packages iproute2
sandbox_create
sandbox_install

settings=("listen_addresses='127.0.0.1'" jit=off autovacuum=off sketch.auto_refresh=off)
engines=(fdw)
start_nodes
export PGDATABASE=fdw
prepare_fdw

on_shard() {
	sql -h 127.0.0.1 -p "${ports[$1]}" "${@:2}"
}

# load COUNT FIRST_MINUTE MINUTES: rows with 100,000 URLs of 42 bytes, on all shards.
load() {
	local i
	for i in "${!ports[@]}"; do
		on_shard "$i" -c "
			INSERT INTO flows
			SELECT $now + ($2 + $3 * (n - 1)::float8 / $1) * interval '1 minute', n % 20,
				'https://www.example.com/articles/' || lpad(floor(1e5::float8 ^ random())::text, 9, '0'),
				inet '10.0.0.0' + floor(1e6::float8 ^ random())::int, 200 + n % 5000, 200, 'browser ' || n % 7, $i
			FROM generate_series(1 + $i, $1, 3) AS n" -c 'ANALYZE flows'
	done
	sql -c 'ANALYZE flows'
}

# The CPU time of all backends that have exited.
cpu_ms() {
	sleep 0.3
	awk -v hz="$(getconf CLK_TCK)" '{ ticks += $16 + $17 } END { print 1000 * ticks / hz }' "${postmasters[@]}"
}

# The elapsed and the CPU milliseconds of a statement, in a transaction that is rolled back.
time_of() {
	local before elapsed

	before=$(cpu_ms)
	elapsed=$(printf '%s\n' 'SET enable_partitionwise_aggregate = on;' 'BEGIN;' '\timing on' "$1;" |
		LC_ALL=C sql -At | awk '/^Time: / { print $2 }')
	echo "$elapsed $(($(cpu_ms) - before))"
}

# median FILE COLUMN
median() {
	sort -gk "$2" "$1" | awk -v column="$2" '{ value[NR] = $column } END { print value[int((NR + 1) / 2)] }'
}

compare() {
	local round times=$SANDBOX/times

	rm -f "$times".*
	for ((round = 0; round < ROUNDS; round++)); do
		time_of "$refresh" >>"$times.refresh"
		time_of "$by_hand" >>"$times.hand"
	done
	row "elapsed ms, $1" "$(median "$times.refresh" 1)" "$(median "$times.hand" 1)"
	row "CPU ms of all servers, $1" "$(median "$times.refresh" 2)" "$(median "$times.hand" 2)"
}

row() {
	LC_ALL=C awk -v what="$1" -v a="$2" -v b="$3" 'BEGIN { printf "| %s | %.0f | %.0f | %.3g |\n", what, a, b, a / b }'
}

columns='at timestamptz, site int, url text, ip inet, bytes int, status int, browser text, shard int'
now="timestamptz '$(sql -At -c "SELECT date_trunc('minute', now())")'"
postmasters=()
sql -c "CREATE TABLE flows ($columns) PARTITION BY LIST (shard)"
for i in "${!ports[@]}"; do
	on_shard "$i" -c "CREATE UNLOGGED TABLE flows ($columns)" -c 'CREATE INDEX ON flows (at)'
	sql -c "CREATE FOREIGN TABLE flows_$i PARTITION OF flows FOR VALUES IN ($i) SERVER shard$i OPTIONS (table_name 'flows')"
done
for name in shard0 shard1 shard2 coordinator; do
	postmasters+=("/proc/$(head -n 1 "$SANDBOX/run/$name/postmaster.pid")/stat")
done

# The open minutes lie ahead, so that none closes during the run.  The origin puts them in one hour
# with 30 closed minutes, which is the average, and in one day with all of the history.
load $((ROWS / 10)) -60 60
quietly sql -c "
	SELECT hc_create_rollup('traffic', 'flows', time_column => 'at', bucket => '1 minute', freeze_after => '0',
		tiers => '{\"1 hour\": null, \"1 day\": null}', origin => $now - interval '10 hours 30 minutes',
		measures => 'count(*) AS hits, hc_agg(url) AS urls, hc_sum_agg(ip, bytes) AS clients')"
load "$ROWS" 25 5

refresh="SELECT hc_refresh_rollup('traffic')"
by_hand="
	SELECT minute, sum(hits), hc_total(hc_union_agg(urls)), hc_total(hc_union_agg(clients))
	FROM (SELECT date_bin('1 minute', at, $now) AS minute, count(*) AS hits, hc_agg(url) AS urls,
			hc_sum_agg(ip, bytes) AS clients
		FROM flows WHERE at >= $now GROUP BY 1, shard) AS shards
	GROUP BY 1"

printf '%s\n' '| | Refresh | By hand | Ratio |' '|---|--:|--:|--:|'
compare 'an hour of history'

moved=$(bytes_of "$refresh")
row 'bytes from the shards' "$moved" "$(bytes_of "$by_hand")"
row 'the same, beside fetching the four columns' "$moved" \
	"$(bytes_of "SELECT count((at, url, ip, bytes)) FROM (SELECT at, url, ip, bytes FROM flows WHERE at >= $now OFFSET 0) AS f")"

# Counting the longer history counts the open rows too.  One more in each minute makes them news again.
load $((ROWS * 9 / 10)) -600 540
quietly sql -c "SELECT hc_refresh_rollup('traffic', until => $now)"
load 15 25 5
compare 'ten hours of history'
