# Report each include in src that breaks the layers of docs/internals/architecture.md, and fail if there is one.

BEGIN {
	# From the bottom up.  Folders that share a line are peers, and do not include each other.
	layer[++layers] = "base"
	layer[++layers] = "algorithms"
	layer[++layers] = "core/summary"
	layer[++layers] = "core/ask core/merge core/prefix core/spread"
	layer[++layers] = "core/format"
	layer[++layers] = "core/accumulate"
	layer[++layers] = "pg/catalog pg/datum"
	layer[++layers] = "pg/keys"
	layer[++layers] = "pg/aggregate"
	layer[++layers] = "pg/functions pg/planner pg/scan"
	layer[++layers] = "rollup/time rollup/measures"
	layer[++layers] = "rollup/definition"
	layer[++layers] = "rollup/rows"
	layer[++layers] = "rollup/tables"
	layer[++layers] = "rollup/merge rollup/read rollup/schema"
	layer[++layers] = "rollup/sources"
	layer[++layers] = "rollup/sources/table/capture"
	layer[++layers] = "rollup/sources/table/history"
	layer[++layers] = "rollup/sources/table rollup/sources/stream rollup/sources/polled rollup/format1"
	layer[++layers] = "rollup/refresh"
	layer[++layers] = "rollup/commands"
	layer[++layers] = "module"
	for (i = 1; i <= layers; i++)
		for (j = split(layer[i], peers); j > 0; j--)
			height[peers[j]] = i
}

# The folder of the table above that a path lies in, or "" for none.
function folder_of(path) {
	while (sub("/[^/]*$", "", path))
		if (path in height)
			return path
	return ""
}

function complain(message) {
	printf "%s:%d: %s\n", FILENAME, FNR, message
	failed = 1
}

FNR == 1 {
	here = folder_of(substr(FILENAME, length("src/") + 1))
	if (here == "") {
		complain("the file is in no layer")
		nextfile
	}
}

/^# *include *"/ {
	split($0, quoted, "\"")

	# PostgreSQL's headers are quoted like ours, and are told apart by not being in src.
	if ((getline line <("src/" quoted[2])) < 0) {
		if (height[here] < height["pg/datum"])
			complain(here " must not include " quoted[2] ", which is not in src")
		next
	}
	close("src/" quoted[2])

	there = folder_of(quoted[2])
	if (there != here && (there == "" || height[there] >= height[here]))
		complain(here " must not include " quoted[2] ", which is not below it")
}

END {
	exit failed
}
