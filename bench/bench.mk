# The core alone, compiled as it is for the server.  BENCH_ARGS go to the program; see core.c.

.PHONY: bench-core

bench-core: build/bench/core
	$< $(BENCH_ARGS)

build/bench/core build/bench/spread: build/bench/%: bench/%.c test/core/host.c test/core/host.h \
		$(wildcard src/base/*.[ch] src/algorithms/*.[ch] src/core/*/*.[ch])
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) -g -D_GNU_SOURCE -Isrc $(filter %.c,$^) -lm -o $@
