# The tests of the core, which need no server: check-core, check-fuzz and check-cross.
#
# SKETCH_TESTS picks the tests whose names contain it.  SKETCH_TEST_SEED and SKETCH_TEST_SCALE,
# in the environment, give them other and more random input.  For a long run of the fuzzer:
#
#   make check-fuzz FUZZ_FLAGS=-max_total_time=1800

TEST_CLANG ?= clang
FUZZ_FLAGS ?= -seed=1 -runs=20000

CORE_SOURCES = $(sort $(wildcard src/base/*.c src/algorithms/*.c src/core/*/*.c))
CORE_SUPPORT = $(addprefix test/core/,host.c check.c input.c sketches.c specimens.c answers.c prefixes.c)
CORE_HEADERS = $(wildcard src/base/*.h src/algorithms/*.h src/core/*/*.h test/core/*.h)
CORE_CFLAGS = -std=gnu11 -D_GNU_SOURCE -Isrc -Wall -Wextra -Werror
SANITIZE = -O1 -gline-tables-only -fsanitize=address,undefined -fno-sanitize-recover=all

# $(call core_build,NAME,COMPILER AND FLAGS,FLAGS FOR src/ ALONE,MORE SOURCES)
define core_build
build/core/$1/%.o: %.c $$(CORE_HEADERS) test/core.mk
	@mkdir -p $$(@D)
	@$2 $$(CORE_CFLAGS) $$(if $$(filter src/%,$$<),$3) -c $$< -o $$@

$(addprefix build/core/$1/,properties work digest seeds decode): \
		$(patsubst %.c,build/core/$1/%.o,$(CORE_SOURCES) $(CORE_SUPPORT) $4)
	@$2 $$(CORE_LDFLAGS) $$^ -lm -o $$@

build/core/$1/digest: build/core/$1/test/core/digest.o
endef

$(eval $(call core_build,sanitized,$(TEST_CLANG) $(SANITIZE)))
$(eval $(call core_build,portable,$(TEST_CLANG) -O1 -DSKETCH_PORTABLE,\
	-fsanitize-coverage=trace-pc,test/core/steps.c))
$(eval $(call core_build,fuzz,$(TEST_CLANG) $(SANITIZE),-fsanitize=fuzzer-no-link))
$(eval $(call core_build,native,$(CC) -O2))
$(eval $(call core_build,aarch64,aarch64-linux-gnu-gcc -O2 -static))
$(eval $(call core_build,s390x,s390x-linux-gnu-gcc -O2 -static))

build/core/sanitized/properties: $(patsubst %.c,build/core/sanitized/%.o,\
	test/core/runner.c $(sort $(wildcard test/core/test_*.c)))
build/core/portable/work: $(addprefix build/core/portable/test/core/,runner.o work.o)
build/core/fuzz/seeds: build/core/fuzz/test/fuzz/seeds.o
build/core/fuzz/decode: build/core/fuzz/test/fuzz/decode.o
build/core/fuzz/decode: CORE_LDFLAGS = -fsanitize=fuzzer

# $(call same_bytes,REFERENCE BUILD,BUILD,ITS MATCH_PATH,EMULATOR)
same_bytes = build/core/$1/digest >build/core/$2/expected && \
	$4 build/core/$2/digest $3 | diff build/core/$2/expected - && \
	echo "ok - the $2 build gives the same bytes" || \
	{ echo "not ok - the $2 build gives the same bytes"; status=1; }

.PHONY: check-core check-fuzz check-cross

# A smaller quarantine, with shorter stack traces, saves a quarter of the time.
check-core: export ASAN_OPTIONS ?= quarantine_size_mb=16:malloc_context_size=6
check-core: $(addprefix build/core/,sanitized/properties sanitized/digest portable/work portable/digest)
	@status=0; \
	build/core/sanitized/properties "$(SKETCH_TESTS)" || status=1; \
	build/core/portable/work "$(SKETCH_TESTS)" || status=1; \
	$(call same_bytes,sanitized,portable,portable); \
	exit $$status

check-cross: $(addprefix build/core/,native/digest aarch64/digest s390x/digest)
	@status=0; \
	$(call same_bytes,native,aarch64,neon,qemu-aarch64); \
	$(call same_bytes,native,s390x,portable,qemu-s390x); \
	exit $$status

# The golden sketches, less their checksums, are the seeds of every version of the format.
# The corpus stays for the next run.  An input that fails is left as build/core/fuzz/crash-*.
check-fuzz: build/core/fuzz/seeds build/core/fuzz/decode
	@mkdir -p build/core/fuzz/corpus
	@cut -f 2 test/golden/v*.tsv | while read -r text; do \
		echo "$$text" | base64 -d | head -c -8 >"build/core/fuzz/corpus/golden-$$(echo "$$text" | cksum | tr ' ' -)"; done
	@cd build/core/fuzz && (cd corpus && ../seeds) && \
	if ./decode -max_len=4096 -timeout=60 -print_final_stats=1 $(FUZZ_FLAGS) corpus 2>log; \
	then grep '^Done' log; echo "ok - the fuzzer finds nothing"; \
	else tail -n 50 log; echo "not ok - the fuzzer finds nothing"; exit 1; fi
