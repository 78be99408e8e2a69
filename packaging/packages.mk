# "make dist" and "make deb".  Both leave their product in build/.

.PHONY: dist deb

# The source of the last commit, as PGXN takes it.
dist:
	mkdir -p build
	git archive --prefix=sketch-$(EXTVERSION)/ --output=build/sketch-$(EXTVERSION).tar.gz HEAD

# A binary package for the server of PG_CONFIG.
deb: all
	@test '$(bindir)' = /usr/lib/postgresql/$(MAJORVERSION)/bin || \
		{ echo 'make deb needs the pg_config of a Debian package of PostgreSQL' >&2; exit 1; }
	rm -rf build/deb
	umask 022 && $(MAKE) install DESTDIR='$(CURDIR)/build/deb/debian/tmp'
	packaging/build-deb build/deb $(MAJORVERSION) $(EXTVERSION)
