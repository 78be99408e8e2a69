#!/usr/bin/env bash
# Usage: bench/wire.sh [WORKLOAD...]
#
# Print, as a Markdown table, the bytes that three shards on loopback send to their
# coordinator for a top 100: from sketches and from an exact GROUP BY, under postgres_fdw and,
# where the server has it, Citus.  The default workloads are words and pairs.

source "$(dirname "$0")/../scripts/lib/common.sh"
source "$ROOT/bench/workloads/load.sh"
source "$ROOT/bench/workloads/shards.sh"

if [[ ${1:-} == -* ]]; then
	usage
	exit
fi
(($# > 0)) || set -- words pairs

need_postgres
need_packages iproute2
sandbox_create
sandbox_install

settings=("listen_addresses='127.0.0.1'" work_mem=256MB jit=off)
engines=(fdw)
if [[ -f $(pg_config --sharedir)/extension/citus.control ]]; then
	engines+=(citus)
	settings+=(shared_preload_libraries=citus citus.enable_statistics_collection=off
		"citus.local_hostname='127.0.0.1'" "citus.node_conninfo='sslmode=disable'"
		citus.shard_count=32 citus.distributed_deadlock_detection_factor=-1
		citus.recover_2pc_interval=-1)
else
	say "The server lacks Citus"
fi

prepare_citus() {
	local port
	quietly sql -c "SELECT citus_set_coordinator_host('127.0.0.1', $PGPORT)"
	for port in "${ports[@]}"; do
		quietly sql -c "SELECT citus_add_node('127.0.0.1', $port)"
	done
	sql -c 'CREATE EXTENSION sketch'
}

# distribute_ENGINE WORKLOAD: make the table "sharded", and set the two queries.
distribute_fdw() {
	local i
	sql -c "CREATE TABLE sharded (LIKE $1, shard int) PARTITION BY LIST (shard)"
	for i in "${!ports[@]}"; do
		sql -h 127.0.0.1 -p "${ports[i]}" -c "CREATE TABLE $1 (n bigint, key $key_type, shard int)"
		sql -c "COPY (SELECT *, $i FROM $1 WHERE n % 3 = $i) TO STDOUT" |
			sql -h 127.0.0.1 -p "${ports[i]}" -c "COPY $1 FROM STDIN"
		sql -c "CREATE FOREIGN TABLE sharded_$i PARTITION OF sharded FOR VALUES IN ($i)
				SERVER shard$i OPTIONS (table_name '$1')"
	done
	sql -c 'ANALYZE sharded'
	sketch_query='SELECT hc_topk(hc_union_agg(s), 100)
		FROM (SELECT hc_agg(key) AS s FROM sharded GROUP BY shard) AS shards'
	# The exact query at its best: each shard sends its groups rather than its rows.
	exact_query='SELECT key, sum(count) FROM (SELECT key, count(*) FROM sharded GROUP BY shard, key)
		AS shards GROUP BY key ORDER BY 2 DESC LIMIT 100'
}

distribute_citus() {
	quietly sql -c "CREATE TABLE sharded (LIKE $1)" \
		-c "SELECT create_distributed_table('sharded', 'n')" -c "INSERT INTO sharded TABLE $1"
	sketch_query='SELECT * FROM hc_topk((SELECT hc_agg(key) FROM sharded), 100)'
	exact_query='SELECT key, count(*) FROM sharded GROUP BY key ORDER BY 2 DESC LIMIT 100'
}

start_nodes

rows=()
for engine in "${engines[@]}"; do
	export PGDATABASE=$engine
	"prepare_$engine"
	for workload; do
		load_workload "$workload"
		key_type=$(sql -At -c "SELECT pg_typeof(key) FROM $workload LIMIT 1")
		say "Measuring $workload under $engine"
		"distribute_$engine" "$workload"
		sketch=$(bytes_of "$sketch_query")
		exact=$(bytes_of "$exact_query")
		rows+=("| $engine | \`$workload\` | $sketch | $exact | $((exact / sketch)) |")
		sql -c 'DROP TABLE sharded'
	done
done

printf '%s\n' '| Engine | Workload | Sketch, bytes | Exact, bytes | Ratio |' \
	'|---|---|--:|--:|--:|' "${rows[@]}"
