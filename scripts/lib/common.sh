# shellcheck shell=bash
#
# The one file that a script sources.  The usual order of calls is:
#
#	need_postgres			# packages.sh: a server, its headers and a compiler
#	sandbox_create			# sandbox.sh: a temporary directory, removed on any exit
#	sandbox_install			# sandbox.sh: the extension, in a private copy of the server
#	cluster_start NAME		# cluster.sh: a throwaway cluster that psql now reaches
#	sql -c 'SELECT 1'

set -euo pipefail

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd -P)
readonly ROOT

# Progress goes to standard error, so that results can be piped.
say() {
	printf '==> %s\n' "$*" >&2
}

die() {
	printf '%s: %s\n' "${0##*/}" "$*" >&2
	exit 1
}

# Print the comment at the top of the calling script.
usage() {
	sed -n '2,/^$/s/^# \{0,1\}//p' "$0"
}

# Run a command, and show its output only if it fails.
quietly() {
	local output status=0
	output=$("$@" 2>&1) || status=$?
	((status == 0)) || printf '%s\n' "$output" >&2
	return "$status"
}

source "$ROOT/scripts/lib/packages.sh"
source "$ROOT/scripts/lib/sandbox.sh"
source "$ROOT/scripts/lib/cluster.sh"
