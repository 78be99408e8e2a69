# shellcheck shell=bash
#
# Installs what is missing on Debian and Ubuntu.  Elsewhere the user installs it.

as_root() {
	if ((EUID == 0)); then
		"$@"
	else
		sudo "$@"
	fi
}

have_apt() {
	command -v apt-get >/dev/null && command -v dpkg-query >/dev/null
}

is_installed() {
	[[ $(dpkg-query -W -f '${db:Status-Status}\n' "$1" 2>/dev/null) =~ (^|$'\n')installed ]]
}

# Refresh the package lists, once a run.  One dead source should not stop us.
apt_update() {
	[[ -z ${apt_updated:-} ]] || return 0
	((EUID == 0)) || command -v sudo >/dev/null || die "installing packages needs root or sudo"
	say "Updating the package lists"
	quietly as_root apt-get update || say "Going on with the package lists as they are"
	apt_updated=yes
}

# Debian's server package creates and starts a cluster "main" unless told not to.  The
# setting is there only while apt runs, so a server that the user installs later gets one.
apt_install() {
	# shellcheck disable=SC2016 # expanded by the inner shell
	quietly as_root bash -c '
		setting=/etc/postgresql-common/createcluster.d/sketch-$$.conf
		trap "rm -f $setting" EXIT
		mkdir -p "${setting%/*}" && echo "create_main_cluster = false" >"$setting" &&
			DEBIAN_FRONTEND=noninteractive NEEDRESTART_SUSPEND=1 apt-get install --yes \
				--no-install-recommends --no-upgrade --no-remove -o DPkg::Lock::Timeout=300 "$@"
	' apt_install "$@" </dev/null
}

# need_packages PACKAGE...
need_packages() {
	have_apt || return 0

	local package missing=()
	for package; do
		is_installed "$package" || missing+=("$package")
	done
	((${#missing[@]} > 0)) || return 0

	say "Installing ${missing[*]}"
	apt_update
	apt_install "${missing[@]}" || die "could not install ${missing[*]}"
}

# need_packaged_extensions NAME...
#
# For extensions that we can do without: apt has them only for some servers.
need_packaged_extensions() {
	have_apt && [[ $PG_CONFIG == /usr/lib/postgresql/* ]] || return 0

	local name package
	for name; do
		package=postgresql-$PG_MAJOR-$name
		is_installed "$package" && continue
		apt_update
		[[ -z $(apt-cache search --names-only "^$package\$") ]] || need_packages "$package"
	done
}

# Set PG_CONFIG to the newest packaged server that is installed, or else to the one that the
# distribution ships.
choose_packaged_server() {
	local major
	for major in 18 17 16 15 ''; do
		[[ $major ]] && is_installed "postgresql-$major" && break
	done
	if [[ -z $major ]]; then
		apt_update
		major=$(apt-cache depends postgresql | sed -n 's/.*Depends: postgresql-\([0-9]*\)$/\1/p') ||
			die "apt knows no package postgresql"
	fi
	PG_CONFIG=/usr/lib/postgresql/$major/bin/pg_config
}

# Make sure of a server and of what builds the extension for it.  Sets PG_CONFIG, unless
# the user chose a server with it, and PG_MAJOR.
need_postgres() {
	local packages=(gcc libc6-dev make libxxhash-dev)

	if [[ -z ${PG_CONFIG:-} ]] && have_apt; then
		choose_packaged_server
	fi
	if [[ ${PG_CONFIG:=pg_config} =~ ^/usr/lib/postgresql/([0-9]+)/bin/pg_config$ ]]; then
		check_major "${BASH_REMATCH[1]}"
		packages+=("postgresql-${BASH_REMATCH[1]}" "postgresql-server-dev-${BASH_REMATCH[1]}")
	fi
	need_packages "${packages[@]}"

	command -v "$PG_CONFIG" >/dev/null ||
		die "$PG_CONFIG not found: set PG_CONFIG to the pg_config of PostgreSQL 15 or later"
	PG_CONFIG=$(realpath "$(command -v "$PG_CONFIG")")
	PG_MAJOR=$("$PG_CONFIG" --version | sed 's/^PostgreSQL \([0-9]*\).*/\1/')
	check_major "$PG_MAJOR"
	export PG_CONFIG
}

check_major() {
	(($1 >= 15)) ||
		die "PostgreSQL $1 is too old: install 15 or later (the PostgreSQL project has an apt" \
			"repository), or set PG_CONFIG"
}
