/*
 * value.c
 *		Between a datum of type sketch and a Summary.
 */
#include "postgres.h"

#include "core/spread/spread.h"
#include "pg/datum/value.h"

Summary
value_decode(Datum value, Extent extent)
{
	struct varlena *const bytes = PG_DETOAST_DATUM_PACKED(value);
	const Summary summary = format_decode((const uint8 *) VARDATA_ANY(bytes),
										  VARSIZE_ANY_EXHDR(bytes), extent, current_arena());

	if (PointerGetDatum(bytes) != value)
		pfree(bytes);
	return summary;
}

/* For asking: a spread sketch too is read as counts with bounds. */
Summary
value_counts(Datum value, Extent extent)
{
	const Summary summary = value_decode(value, extent);

	if (summary.shape.measure == MEASURE_SPREAD)
		return spread_as_counts(&summary, current_arena());
	return summary;
}

struct varlena *
value_encode(const Summary *summary)
{
	Writer writer = {.arena = current_arena()};

	write_space(&writer, VARHDRSZ);
	format_encode(summary, &writer);
	SET_VARSIZE(writer.data, writer.size);
	return (struct varlena *) writer.data;
}

/* The settings of a sketch that serves as a template. */
Settings
value_template(Datum value)
{
	const Summary summary = value_decode(value, EXTENT_NAMES);

	if (!shape_is_empty(&summary.shape))
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("a template must be an empty sketch"),
						errhint("Call a constructor, such as heavycache(1000). To add to a "
								"sketch, use hc_union.")));
	return summary.shape.settings;
}

Settings
default_settings(void)
{
	return settings_resolve(&(SettingsRequest){.algorithm = ALGORITHM_HEAVYCACHE});
}
