# shellcheck shell=bash
#
# Throwaway clusters in the sandbox, which stops them on exit.  By default they listen only on
# a socket in a directory that no other user can enter.

# cluster_start NAME [SETTING=VALUE...]
#
# Start a new cluster and point libpq's environment at it.  Its log is $SANDBOX/run/NAME.log.
# CLUSTER_PORT and CLUSTER_POSTGRES choose another port and another server program.
cluster_start() {
	local data=$SANDBOX/run/$1 port=${CLUSTER_PORT:-5432}
	shift

	quietly as_runner initdb --pgdata="$data" --username=postgres --auth-local=trust \
		--auth-host=scram-sha-256 --encoding=UTF8 --no-locale --no-sync || die "initdb failed"
	printf '%s\n' "listen_addresses = ''" "unix_socket_directories = '$data'" "port = $port" \
		"fsync = off" "$@" | as_runner tee -a "$data/postgresql.conf" >/dev/null
	quietly as_runner pg_ctl start --pgdata="$data" --log="$data.log" \
		${CLUSTER_POSTGRES:+-p "$CLUSTER_POSTGRES"} || {
		cat "$data.log" >&2
		die "the server did not start"
	}
	export PGHOST=$data PGPORT=$port PGUSER=postgres PGDATABASE=postgres
}

# cluster_restart NAME [SETTING=VALUE...]
cluster_restart() {
	local data=$SANDBOX/run/$1
	shift

	printf '%s\n' "$@" | as_runner tee -a "$data/postgresql.conf" >/dev/null
	quietly as_runner pg_ctl restart --pgdata="$data" --log="$data.log" --timeout=600 ||
		die "the server did not restart"
}

# cluster_stop NAME
cluster_stop() {
	quietly as_runner pg_ctl stop --pgdata="$SANDBOX/run/$1"
}

# psql for scripts: no start-up file, no pager, and the first error is fatal.
sql() {
	psql --no-psqlrc --quiet --pset=pager=off --set=ON_ERROR_STOP=1 "$@"
}
