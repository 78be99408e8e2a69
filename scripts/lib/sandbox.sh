# shellcheck shell=bash
#
# A temporary directory in which everything is built and run, so that neither the checkout
# nor the system's PostgreSQL changes:
#
#	$SANDBOX/src		a copy of the checkout, which the server's user may be unable to read
#	$SANDBOX/install	a private copy of the server, with the extension installed
#	$SANDBOX/run		clusters, sockets and logs

# Run a command as the user that owns the sandbox: ourselves, unless we are root, as whom
# PostgreSQL does not run.
as_runner() {
	if ((EUID == 0)); then
		setpriv --reuid "$RUNNER" --regid "$(id -g "$RUNNER")" --clear-groups \
			env HOME="$SANDBOX/run" USER="$RUNNER" LOGNAME="$RUNNER" "$@"
	else
		"$@"
	fi
}

# Print the checkout's files, tracked or new, without build products.  Names end in NUL.
source_files() (
	cd "$ROOT" || exit
	if [[ -e .git ]] && git rev-parse HEAD >/dev/null 2>&1; then
		git ls-files -z --cached --others --exclude-standard |
			while IFS= read -r -d '' file; do
				[[ ! -e $file ]] || printf '%s\0' "$file"
			done
	else
		find . \( -path ./.git -o -path ./build -o -path ./results \) -prune -o \
			-type f ! -name '*.o' ! -name '*.so' ! -path './sketch--*.sql' -printf '%P\0'
	fi
)

# Make the sandbox and enter its copy of the checkout.
sandbox_create() {
	# The user's connection settings must not lead to a server of theirs.
	local variable
	for variable in $(compgen -e -X '!PG[A-Z]*'); do
		unset "$variable"
	done

	RUNNER=$(id -un)
	if ((EUID == 0)); then
		RUNNER=$(id -un postgres 2>/dev/null || echo nobody)
	fi

	SANDBOX=$(mktemp -d -t sketch.XXXXXX)
	trap sandbox_remove EXIT
	trap 'exit 130' INT
	chmod 755 "$SANDBOX"
	mkdir -m 700 "$SANDBOX"/{src,install,run}
	source_files | tar -C "$ROOT" --null -T - -cf - | tar -C "$SANDBOX/src" -xf -
	((EUID != 0)) || chown -R "$RUNNER:" "$SANDBOX"/{src,install,run}

	as_runner test -w "$SANDBOX/run" || die "user $RUNNER cannot reach $SANDBOX: set TMPDIR"
	cd "$SANDBOX/src" || exit
	export TMPDIR=$SANDBOX/run
}

# End the processes below a given one, parents first so that they start no more.
end_descendants() {
	local child children=()
	read -r -a children 2>/dev/null <"/proc/$1/task/$1/children"
	[[ $1 == "$$" ]] || kill "$1" 2>/dev/null
	for child in "${children[@]}"; do
		end_descendants "$child"
	done
}

sandbox_remove() {
	local status=$? pid_file
	set +e
	trap '' INT TERM HUP PIPE
	cd / || exit
	end_descendants $$
	wait
	while IFS= read -r pid_file; do
		as_runner pg_ctl stop --mode=immediate --pgdata="${pid_file%/*}" >/dev/null 2>&1
	done < <(find "$SANDBOX" -name postmaster.pid 2>/dev/null)
	rm -rf "$SANDBOX"
	exit "$status"
}

# Build the extension for the server of PG_CONFIG, install it in a private copy of that
# server, and put the copy first in PATH.
sandbox_install() {
	say "Building for $("$PG_CONFIG" --version)"
	as_runner scripts/lib/copy-server "$PG_CONFIG" "$SANDBOX/install"
	quietly as_runner make -j "${JOBS:-$(nproc)}" install \
		PG_CONFIG="$PG_CONFIG" DESTDIR="$SANDBOX/install" || die "the build failed"
	PATH=$SANDBOX/install$("$PG_CONFIG" --bindir):$PATH
}
