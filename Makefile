EXTENSION = sketch
EXTVERSION := $(shell sed -n "s/^default_version = '\(.*\)'/\1/p" sketch.control)

MODULE_big = sketch
OBJS = $(patsubst %.c,%.o,$(sort $(wildcard src/*/*.c src/*/*/*.c)))
PG_CPPFLAGS = -Isrc
PG_CFLAGS = -Wno-declaration-after-statement
SHLIB_LINK = -lm

# The install script is the files of src/sql in the order of their names.
SQL_PARTS = $(sort $(wildcard src/sql/[0-9]*.sql))
DATA_built = sketch--$(EXTVERSION).sql
DATA = $(wildcard src/sql/updates/sketch--*--*.sql)

REGRESS = $(sort $(basename $(notdir $(wildcard sql/*.sql))))
REGRESS_OPTS = --load-extension=sketch --encoding=UTF8 --no-locale

EXTRA_CLEAN = build

# Nothing here gains from being inlined by the JIT, and bitcode would need clang.
override with_llvm = no

PG_CONFIG ?= pg_config
PGXS := $(shell $(PG_CONFIG) --pgxs)
include $(PGXS)

$(OBJS): $(wildcard src/*/*.h src/*/*/*.h)

# PostgreSQL 15 exports every symbol of a module; the core's are nobody else's business.
$(filter src/base/% src/algorithms/% src/core/%,$(OBJS)): CFLAGS += -fvisibility=hidden

$(DATA_built): $(SQL_PARTS)
	cat $^ > $@

include $(wildcard test/*.mk bench/*.mk packaging/*.mk)
