# shellcheck shell=bash
#
# The workloads of the demo and the benchmarks.  Source this after scripts/lib/common.sh.
#
# Each is a table (n bigint, key) with n from 1, stored in the order of n, and is the same
# on every run.  NAME.sql beside this file defines it.

# Print the path of the GCIDE dictionary.  Its package is unpacked and not installed, as
# it depends on a dictionary server, which would be left running.
gcide_path() {
	local file=usr/share/dictd/gcide.dict.dz unpacked=$SANDBOX/gcide

	if [[ -r /$file ]]; then
		echo "/$file"
		return
	fi
	have_apt || die "the words come from /$file, of Debian's package dict-gcide"
	say "Downloading dict-gcide"
	mkdir -p "$unpacked"
	(
		cd "$unpacked" || exit
		apt-get download dict-gcide >/dev/null 2>&1 ||
			{ apt_update && quietly apt-get download dict-gcide; } || exit
		dpkg-deb --extract dict-gcide_*.deb .
	) || die "could not download dict-gcide"
	echo "$unpacked/$file"
}

# Print the dictionary's words in order, numbered, as COPY reads them.
gcide_words() {
	local path
	path=$(gcide_path) || exit
	gzip -dc "$path" | LC_ALL=C tr -cs 'A-Za-z' '\n' |
		LC_ALL=C awk '$0 != "" { print ++n "\t" tolower($0) }'
}

# load_workload words|pairs|zipf_10|zipf_06|urls|flat|news|rotation|daily|flood
#
# Create the table, and any that it is made from, in the database that psql reaches.  A
# table that exists is left alone.
load_workload() {
	local name=$1 script=$ROOT/bench/workloads/$1.sql

	[[ -f $script ]] || die "there is no workload \"$name\""
	[[ $(sql -At -c "SELECT to_regclass('$name') IS NULL") == t ]] || return 0

	case $name in
	pairs) load_workload words ;;
	urls) load_workload zipf_10 ;;
	news | rotation | daily | flood) load_workload draws ;;
	esac

	say "Loading $name"
	if [[ $name == words ]]; then
		gcide_words | sql --single-transaction -f "$script"
	else
		sql -c 'SET max_parallel_workers_per_gather = 0' -c 'SET synchronize_seqscans = off' \
			-f "$script"
	fi
	sql -c "VACUUM (FREEZE, ANALYZE) $name"
}
