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

/** Each ring has the role that the shape gives it, and nothing is repaired. */
GEOSGeometry *geos_from_shape(const struct shape *shape);

/** Takes a geometry, and returns it or its repair by the structure method. */
GEOSGeometry *geos_made_valid(GEOSGeometry *all);

/** Reads its polygons, and orients them. */
void geos_to_shape(const GEOSGeometry *geometry, struct shape *shape);

/** The area that two outlines share. */
double geos_overlap(const struct outline *a, const struct outline *b);

/** 0 if the overlay fails. */
double geos_shared_area(GEOSContextHandle_t context, const GEOSGeometry *a, const GEOSGeometry *b);

#endif
