# shellcheck shell=bash
#
# The suites of scripts/test.  suite_X [NAME] runs in the sandbox's copy of the checkout,
# writes its logs to $JOB_DIR, prints a line for each test, and fails if one does.

need_suite_packages() {
	local job packages=()
	for job; do
		case $job in
		lint)
			packages+=(clang-format clang-tidy shellcheck libperl-critic-perl)
			packages+=(flake8 mypy python3-psycopg)
			;;
		core | fuzz) packages+=(clang libclang-rt-dev) ;;
		cross)
			packages+=(qemu-user gcc-s390x-linux-gnu libc6-dev-s390x-cross)
			[[ $(uname -m) == aarch64 ]] || packages+=(gcc-aarch64-linux-gnu libc6-dev-arm64-cross)
			;;
		valgrind*) packages+=(valgrind) ;;
		tap/*) packages+=(perl libipc-run-perl) ;;&
		tap/rollup_scheduling) need_packaged_extensions cron partman ;;
		tap/stream_pmacct) packages+=(pmacct) ;;
		tap/rollup_aggregates | tap/grafana | tap/docs) need_packaged_extensions tdigest hll ;;
		tap/driver) packages+=(python3-psycopg) ;;
		tap/packages) packages+=(dpkg-dev git) ;;
		tap/update | tap/upgrade) packages+=(git) ;;
		esac
	done
	mapfile -t packages < <(printf '%s\n' "${packages[@]}" | sort -u | grep .)
	need_packages "${packages[@]}"
}

# Leave the source of each release in the sandbox, for the tests that start from a database of that
# release.  They say that they are skipped where the history does not reach back to it.
export_released_sources() {
	local version
	local -A commits=(
		[1.0.0]=0926675ada0af4519893d17021ec198af702427f
		[1.1.0]=c835f0cda260392ae3faf19edc5c475da9248c89
	)

	export RELEASED_SOURCES=$SANDBOX/run/released
	for version in "${!commits[@]}"; do
		if [[ -e $ROOT/.git ]] && git -C "$ROOT" cat-file -e "${commits[$version]}" 2>/dev/null; then
			as_runner mkdir -p "$RELEASED_SOURCES/$version"
			git -C "$ROOT" archive "${commits[$version]}" | as_runner tar -C "$RELEASED_SOURCES/$version" -xf -
		fi
	done
}

# A test that hangs must fail rather than hold up the run.
limited() {
	as_runner timeout --verbose --kill-after=10 "${TEST_TIMEOUT:-900}" "$@"
}

# The directory of PostgreSQL's test drivers and Perl modules.
pg_test_dir() {
	echo "$(dirname "$("$PG_CONFIG" --pgxs)")/../test"
}

# [CLUSTER_SETTING=NAME=VALUE] with_cluster COMMAND...
with_cluster() {
	local name=${JOB_DIR##*/}.data status=0

	cluster_start "$name" ${CLUSTER_SETTING:+"$CLUSTER_SETTING"}
	"$@" || status=$?
	cluster_stop "$name" || status=$?
	cp "$SANDBOX/run/$name.log" "$JOB_DIR/server.log"
	return "$status"
}

suite_lint() {
	limited scripts/lint
}

suite_core() {
	limited make check-core
}

suite_fuzz() {
	limited make check-fuzz
}

suite_cross() {
	limited make check-cross
}

suite_regress() {
	with_cluster limited make installcheck ${1:+"REGRESS=$1"} \
		EXTRA_REGRESS_OPTS="--outputdir=$JOB_DIR"
}

suite_isolation() {
	local names=("$1")
	[[ $1 ]] || mapfile -t names < <(basename -s .spec test/isolation/specs/*.spec)
	with_cluster limited "$(pg_test_dir)/isolation/pg_isolation_regress" --bindir= \
		--inputdir=test/isolation --outputdir="$JOB_DIR" --load-extension=sketch \
		--encoding=UTF8 --no-locale "${names[@]}"
}

# PostgreSQL 15 takes its directories from TESTDIR, and later versions from the other two.
suite_tap() {
	limited env TESTDIR="$JOB_DIR" TESTDATADIR="$JOB_DIR/tmp_check" TESTLOGDIR="$JOB_DIR/log" \
		PG_TEST_PORT_DIR="$SANDBOX/run/ports" PG_REGRESS="$(pg_test_dir)/regress/pg_regress" \
		perl -I "$(pg_test_dir)/perl" -I test/tap/lib "test/tap/$1.pl"
}

suite_valgrind() {
	local status=0

	# Loading the JIT's LLVM raises reports of its own.
	VALGRIND_LOGS=$JOB_DIR CLUSTER_POSTGRES=$PWD/scripts/lib/valgrind-postgres PGCTLTIMEOUT=600 \
		CLUSTER_SETTING=jit=off TEST_TIMEOUT=${TEST_TIMEOUT:-7200} suite_regress "$1" || status=$?

	# With --quiet, a process that did nothing wrong leaves an empty log.
	if compgen -G "$JOB_DIR/valgrind.*.log" >/dev/null && ! grep . "$JOB_DIR"/valgrind.*.log; then
		echo "ok - Valgrind reports nothing"
	else
		echo "not ok - Valgrind reports nothing"
	fi
	return "$status"
}
