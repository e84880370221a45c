/* From an OGR geometry to a clean shape in the plane where it is measured. */
#ifndef OGRSIM_GEOMETRY_SURVEY_H
#define OGRSIM_GEOMETRY_SURVEY_H

#include "geometry/frame.h"

enum verdict {
    VERDICT_GOOD,
    VERDICT_REPAIRED,
    SKIP_NO_GEOMETRY, /* from here on there is no shape, and the feature never matches */
    SKIP_EMPTY,
    SKIP_WRONG_KIND,
    SKIP_NO_AREA,
    SKIP_NOT_FINITE,
    SKIP_NOT_PLACED,
    FAULT_LATITUDE, /* from here on the whole job fails */
    FAULT_TOO_LARGE,
    FAULT_MEMORY,
    VERDICT_COUNT
};

static inline bool verdict_has_shape(enum verdict verdict)
{
    return verdict <= VERDICT_REPAIRED;
}

/** One thread's tools. Zero it, open `frame`, and fill in the settings. */
struct survey {
    struct frame frame;
    bool centred; /* in metres about the centroid, else in the frame's shared plane */
    double simplify, segmentize; /* metres, or 0 */

    struct shape shape;  /* the result: valid, with shells anticlockwise and holes clockwise */
    struct point centre; /* its centroid, in the frame's coordinates */

    struct shape spare, degrees;
};

/** GEOS reports invalid polygons as GDAL warnings, so the caller should be catching those. */
enum verdict survey_polygons(struct survey *survey, OGRGeometryH geometry);

void survey_free(struct survey *survey);

#endif
