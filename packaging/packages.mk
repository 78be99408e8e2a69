# "make dist" and "make deb".  Both leave their product in build/.

.PHONY: dist deb

DIST_ARCHIVE = build/sketch-$(EXTVERSION).tar.gz

# The source of the last commit, as PGXN takes it.  In a directory that merely lies within another
# repository, git would succeed and archive nothing, so ask for a file that the commit must have.
dist:
	@git cat-file -e HEAD:./sketch.control 2>/dev/null || \
		{ echo 'make dist needs a git checkout: it archives the last commit' >&2; exit 1; }
	mkdir -p build
	git archive --prefix=sketch-$(EXTVERSION)/ --output=$(DIST_ARCHIVE) HEAD || \
		{ rm -f $(DIST_ARCHIVE); exit 1; }

# A binary package for the server of PG_CONFIG.
deb: all
	@test '$(bindir)' = /usr/lib/postgresql/$(MAJORVERSION)/bin || \
		{ echo 'make deb needs the pg_config of a Debian package of PostgreSQL' >&2; exit 1; }
	rm -rf build/deb
	umask 022 && $(MAKE) install DESTDIR='$(CURDIR)/build/deb/debian/tmp'
	packaging/build-deb build/deb $(MAJORVERSION) $(EXTVERSION)
