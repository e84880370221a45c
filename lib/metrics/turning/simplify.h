/* -max_vertices: a ring with fewer corners, which are the same ones for any moved, scaled, turned,
 * restarted or mirrored copy. */
#ifndef OGRSIM_METRICS_TURNING_SIMPLIFY_H
#define OGRSIM_METRICS_TURNING_SIMPLIFY_H

#include <math.h>

#include "geometry/shape.h"

/** The anticlockwise turn from one direction to another, from -π to π. */
static inline double angle_between(struct point from, struct point to)
{
    return atan2(cross(from, to), from.x * to.x + from.y * to.y);
}

/** Moves the `wanted` corners that matter most to the front, in order. The ring lies about the
 *  shape's centroid, and does not repeat its first corner. That corner stays unless `start`
 *  is ignored. False if memory runs out. */
bool ring_simplify(struct point *corners, uint32_t count, uint32_t wanted, unsigned ignore);

#endif
