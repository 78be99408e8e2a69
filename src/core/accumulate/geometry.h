/*
 * geometry.h
 *		How the memory that the settings allow is shared out within an algorithm's state.
 */
#ifndef SKETCH_GEOMETRY_H
#define SKETCH_GEOMETRY_H

#include "core/summary/settings.h"
#include "core/summary/tally.h"

extern Geometry geometry_for(const Settings *settings, const Tally *so_far);

#endif
