/* Between OGR geometries and shapes. */
#ifndef OGRSIM_GEOMETRY_CONVERT_H
#define OGRSIM_GEOMETRY_CONVERT_H

#include <ogr_api.h>

#include "geometry/shape.h"

enum shape_kind { KIND_POLYGON, KIND_LINE, KIND_POINT, KIND_OTHER, KIND_COUNT };

/** KIND_OTHER for a collection, and for an unknown or absent type. */
enum shape_kind kind_of_type(OGRwkbGeometryType type);

/** The same, but a collection has the kind of its part of the highest dimension. */
enum shape_kind kind_of_geometry(OGRGeometryH geometry);

/** "polygons", "lines" and so on. */
const char *kind_name(enum shape_kind kind);

/** Whether the type holds parts. */
bool type_is_collection(OGRwkbGeometryType type);

/** False if `geometry` is NULL or empty, or its envelope is not finite. */
bool geometry_box(OGRGeometryH geometry, struct box *box);

/** What reading a geometry met. */
struct findings {
    bool any;        /* a part of the wanted kind */
    bool mended;     /* a ring was closed, or dropped for having under three corners */
    bool not_finite; /* or too large to measure */
};

/** Reads every polygon in `geometry`, with curves linearised and repeated vertices dropped. */
struct findings shape_read_polygons(struct shape *shape, OGRGeometryH geometry);

/** The same for the parts of any kind. Each line or point is a path, and keeps every vertex. */
struct findings shape_read(struct shape *shape, OGRGeometryH geometry, enum shape_kind kind);

/** A MultiPolygon for the caller to destroy. */
OGRGeometryH shape_to_polygons(const struct shape *shape);

/** Replaces *geometry, which may be NULL, by a linear one if it has curves. */
void geometry_straighten(OGRGeometryH *geometry);

/** Takes a geometry, and returns it as `type`, with or without Z and M as that is. */
OGRGeometryH geometry_conform(OGRGeometryH geometry, OGRwkbGeometryType type);

/** Moves points in place. Returns false if it cannot. */
typedef bool (*points_func)(struct point *points, size_t count, void *context);

/** Moves every vertex of a geometry that has no curves. Z and M stay. */
bool geometry_move(OGRGeometryH geometry, points_func move, void *context);

#endif
