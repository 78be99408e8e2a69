# Check that the files of src are modules, and fail if one is not.
#
# A module is NAME.c with NAME.h.  A function that a header declares must be defined in the C file
# of the same name, and no module may reach itself by way of includes.

function module_of(path) {
	sub(/\.[ch]$/, "", path)
	return path
}

function complain(message) {
	print message
	failed = 1
}

# A depth-first search.  "path" is the way by which it came, for the message.
function visit(module, path, included, count, i) {
	if (module in is_done)
		return
	if (module in is_open) {
		complain("a circle of includes: " substr(path, index(path, module " -> ")) module)
		return
	}
	is_open[module] = 1
	count = split(includes[module], included)
	for (i = 1; i <= count; i++)
		visit(included[i], path module " -> ")
	is_done[module] = 1
}

FNR == 1 {
	here = module_of(FILENAME)
	includes[here] = includes[here]
}

/^# *include *"/ {
	split($0, quoted, "\"")
	if (module_of("src/" quoted[2]) != here)
		includes[here] = includes[here] " " module_of("src/" quoted[2])
}

FILENAME ~ /\.h$/ && /^extern / && match($0, /[a-z_0-9]+\(/) {
	declared_in[substr($0, RSTART, RLENGTH - 1)] = here
}

# In our layout, only the definition of a function begins a line with its name.
FILENAME ~ /\.c$/ && match($0, /^[a-z_0-9]+\(/) {
	defines[here, substr($0, 1, RLENGTH - 1)] = 1
}

END {
	# base/host.h is an interface, which the server and the tests each implement.
	for (name in declared_in)
		if (!((declared_in[name], name) in defines) && declared_in[name] != "src/base/host")
			complain(declared_in[name] ".h declares " name ", which its C file does not define")
	for (module in includes)
		modules[++module_count] = module
	for (i = 1; i <= module_count; i++)
		visit(modules[i], "")
	exit failed
}
