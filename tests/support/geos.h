/* GEOS, as the independent peer of tests and the benchmark. */
#ifndef OGRSIM_TESTS_GEOS_H
#define OGRSIM_TESTS_GEOS_H

#define GEOS_USE_ONLY_R_API
#include <geos_c.h>

#include "geometry/shape.h"

/** The context of the main thread. */
GEOSContextHandle_t geos(void);

/** Anticlockwise rings are shells, and clockwise ones are holes in the shell before them. What
 *  GEOS finds invalid, it repairs. */
GEOSGeometry *geos_from_outline(const struct outline *outline);

/** 0 if the overlay fails. */
double geos_shared_area(GEOSContextHandle_t context, const GEOSGeometry *a, const GEOSGeometry *b);

#endif
