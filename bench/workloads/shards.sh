# shellcheck shell=bash disable=SC2154
#
# A coordinator and three shards on loopback.  The caller sets the arrays "settings" and "engines".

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
					port '${ports[i]}', dbname 'fdw', extensions 'sketch', fetch_size '10000',
					async_capable 'on');
				CREATE USER MAPPING FOR postgres SERVER shard$i"
	done
}

# The kernel counts the bytes of each open connection.  Inside a transaction, those that the
# query used are still open.
bytes_of() {
	local filter="dport = :${ports[0]} or dport = :${ports[1]} or dport = :${ports[2]}"

	sql -At -c 'SET enable_partitionwise_aggregate = on' -c BEGIN -c "$1" \
		-c "\\! ss -Htin state established 'dst 127.0.0.1 and ( $filter )'" -c COMMIT |
		grep -o 'bytes_received:[0-9]*' | awk -F: '{ sum += $2 } END { printf "%.0f\n", sum }'
}

start_nodes() {
	local name

	# The servers inherit the password, and give it to each other.
	PGPASSWORD=$(od -An -N16 -tx8 /dev/urandom | tr -d ' ')
	export PGPASSWORD
	ports=()
	for name in shard0 shard1 shard2; do
		start_node "$name"
		ports+=("$PGPORT")
	done
	start_node coordinator
}
