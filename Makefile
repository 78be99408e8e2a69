EXTENSION = sketch
EXTVERSION := $(shell sed -n "s/^default_version = '\(.*\)'/\1/p" sketch.control)

sources = $(shell find src -name '$1')

MODULE_big = sketch
OBJS := $(patsubst %.c,%.o,$(sort $(call sources,*.c)))
PG_CPPFLAGS = -Isrc
# GCC 15 defaults to C23, in which PostgreSQL 15's tree walkers take no callback with arguments.
PG_CFLAGS = -std=gnu11 -Wno-declaration-after-statement
SHLIB_LINK = -lm

# A script is the files of one folder in the order of their names: src/sql for a fresh install, and
# src/sql/updates/OLD--NEW for an update.
sql_parts = $(sort $(wildcard $1/[0-9]*.sql))
INSTALL_SCRIPT_NAME = sketch--$(EXTVERSION).sql
UPDATE_SCRIPT_NAMES = $(patsubst src/sql/updates/%,sketch--%.sql,$(wildcard src/sql/updates/*--*))
DATA_built = $(INSTALL_SCRIPT_NAME) $(UPDATE_SCRIPT_NAMES)

REGRESS = $(sort $(basename $(notdir $(wildcard sql/*.sql))))
REGRESS_OPTS = --load-extension=sketch --encoding=UTF8 --no-locale

EXTRA_CLEAN = build

# Nothing here gains from being inlined by the JIT, and bitcode would need clang.
override with_llvm = no

PG_CONFIG ?= pg_config
PGXS := $(shell $(PG_CONFIG) --pgxs)
include $(PGXS)

$(OBJS): $(call sources,*.h)

# PostgreSQL 15 exports every symbol of a module; the core's are nobody else's business.
$(filter src/base/% src/algorithms/% src/core/%,$(OBJS)): CFLAGS += -fvisibility=hidden

$(INSTALL_SCRIPT_NAME): $(call sql_parts,src/sql)
	cat $^ > $@

.SECONDEXPANSION:
$(UPDATE_SCRIPT_NAMES): sketch--%.sql: $$(call sql_parts,src/sql/updates/$$*)
	cat $^ > $@

include $(wildcard test/*.mk bench/*.mk packaging/*.mk)
