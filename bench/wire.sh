#!/usr/bin/env bash
# Usage: bench/wire.sh [WORKLOAD...]
#
# Print, as a Markdown table, the bytes that three shards on loopback send to their
# coordinator for a top 100: from sketches and from an exact GROUP BY, under postgres_fdw and,
# where the server has it, Citus.  The default workloads are words and pairs.

source "$(dirname "$0")/../scripts/lib/common.sh"
source "$ROOT/bench/workloads/load.sh"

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

# The servers inherit the password, and give it to each other.
PGPASSWORD=$(od -An -N16 -tx8 /dev/urandom | tr -d ' ')
export PGPASSWORD

# Start a node on a free port.  The last one started is the one that psql reaches.
start_node() {
	local port=$((20000 + RANDOM % 10000)) database

	while [[ $(ss -Hatn "sport = :$port") ]]; do
		((++port))
	done
	CLUSTER_PORT=$port cluster_start "$1" "${settings[@]}"
	sql <<<"ALTER ROLE postgres PASSWORD '$PGPASSWORD'"
	for database in "${engines[@]}"; do
		sql -c "CREATE DATABASE $database"
	done
	[[ ${engines[-1]} != citus ]] || quietly sql -d citus -c 'CREATE EXTENSION citus'
	sql -d fdw -c 'CREATE EXTENSION sketch'
}

prepare_fdw() {
	local i
	sql -c 'CREATE EXTENSION postgres_fdw'
	for i in "${!ports[@]}"; do
		sql -c "CREATE SERVER shard$i FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '127.0.0.1',
					port '${ports[i]}', dbname 'fdw', extensions 'sketch', fetch_size '10000');
				CREATE USER MAPPING FOR postgres SERVER shard$i"
	done
}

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

# The kernel counts the bytes of each open connection.  Inside a transaction, those that the
# query used are still open.
bytes_of() {
	local filter="dport = :${ports[0]} or dport = :${ports[1]} or dport = :${ports[2]}"

	sql -At -c 'SET enable_partitionwise_aggregate = on' -c BEGIN -c "$1" \
		-c "\\! ss -Htin state established 'dst 127.0.0.1 and ( $filter )'" -c COMMIT |
		grep -o 'bytes_received:[0-9]*' | awk -F: '{ sum += $2 } END { printf "%.0f\n", sum }'
}

ports=()
for name in shard0 shard1 shard2; do
	start_node "$name"
	ports+=("$PGPORT")
done
start_node coordinator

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
