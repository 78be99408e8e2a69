/*
 * attempt.c
 *		When a refresh of a rollup was last tried, and how that went.
 *
 * All backends must agree on when a refresh is due, or each new connection would start a worker of
 * its own.  And the error of a refresh that failed must outlive its transaction.  A table serves
 * for neither: the failure may be that the table cannot be written, and a writer must not wait for
 * its locks.  Shared memory would need shared_preload_libraries.
 *
 * So each rollup has a small file among the server's temporary files, which are left out of backups
 * and removed at a restart.  Losing one does no harm: a worker is started, and finds out from the
 * rollup's state whether a refresh is due.  For the same reason, errors are ignored here.
 */
#include "postgres.h"

#include <fcntl.h>
#include <unistd.h>

#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "storage/fd.h"
#include "utils/timestamp.h"

#include "rollup/tables/attempt.h"

/* Where the default tablespace has its temporary files, and a name that marks ours as such. */
#define PARENT_DIRECTORY "base/pgsql_tmp"
#define DIRECTORY PARENT_DIRECTORY "/pgsql_tmp.sketch"

static void
path_of(Oid definition, char *path)
{
	snprintf(path, MAXPGPATH, DIRECTORY "/%u.%u", MyDatabaseId, definition);
}

Attempt
attempt_read(Oid definition)
{
	char path[MAXPGPATH];
	Attempt attempt;

	path_of(definition, path);

	const int file = BasicOpenFile(path, O_RDONLY | PG_BINARY);

	if (file < 0 || read(file, &attempt, sizeof(attempt)) != sizeof(attempt))
		attempt = (Attempt){0};
	if (file >= 0)
		close(file);
	attempt.error[ATTEMPT_ERROR_BYTES - 1] = '\0';
	return attempt;
}

/* The file is written in place, with one call, since it always has the same size. */
void
attempt_write(Oid definition, const Attempt *attempt)
{
	char path[MAXPGPATH];

	path_of(definition, path);

	int file = BasicOpenFile(path, O_WRONLY | O_CREAT | PG_BINARY);

	if (file < 0)
	{
		(void) MakePGDirectory(PARENT_DIRECTORY);
		(void) MakePGDirectory(DIRECTORY);
		file = BasicOpenFile(path, O_WRONLY | O_CREAT | PG_BINARY);
	}
	if (file < 0)
		return;
	if (write(file, attempt, sizeof(Attempt)) != sizeof(Attempt))
		(void) unlink(path);
	close(file);
}

void
attempt_finish(Oid definition, const char *error)
{
	Attempt attempt = {.time = GetCurrentTimestamp()};

	if (error != NULL)
	{
		const Attempt before = attempt_read(definition);

		/* Giving way says nothing new about an earlier error, and is no reason to wait longer. */
		if (error[0] == '\0')
			error = before.error;
		attempt.failures = error == before.error ? Max(before.failures, 1)
												 : Min(before.failures, PG_INT32_MAX - 1) + 1;
		memcpy(attempt.error, error,
			   pg_mbcliplen(error, (int) strlen(error), ATTEMPT_ERROR_BYTES - 1));
	}
	attempt_write(definition, &attempt);
}
