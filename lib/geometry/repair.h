/* Validity and repair of polygons. GEOS has the last word, but most polygons never reach it. */
#ifndef OGRSIM_GEOMETRY_REPAIR_H
#define OGRSIM_GEOMETRY_REPAIR_H

#include "geometry/shape.h"

/** Makes the polygons valid, and returns whether they were not. None may be left. */
bool repair_polygons(struct shape *shape);

/** For oriented polygons that were valid until a projection moved their vertices. */
void repair_projected(struct shape *shape);

#endif
