#include "geometry/resample.h"

#include "core/numeric.h"
#include "geometry/convert.h"

/* GEOS simplifies the rings as they lie in metres, and carries Z through untouched. With each
 * vertex's number in Z, its result tells which of the original vertices to keep. */
static OGRGeometryH numbered_polygons(const struct shape *metres)
{
    OGRGeometryH all = shape_to_polygons(metres);
    OGR_G_Set3D(all, TRUE);
    uint32_t number = 0;
    for (int part = 0; part < OGR_G_GetGeometryCount(all); part++) {
        OGRGeometryH polygon = OGR_G_GetGeometryRef(all, part);
        for (int r = 0; r < OGR_G_GetGeometryCount(polygon); r++) {
            OGRGeometryH ring = OGR_G_GetGeometryRef(polygon, r);
            int count = OGR_G_GetPointCount(ring);
            for (int i = 0; i < count; i++) {
                uint32_t vertex = number + (uint32_t)(i % (count - 1));
                OGR_G_SetPoint(ring, i, metres->points[vertex].x, metres->points[vertex].y, vertex);
            }
            number += (uint32_t)count;
        }
    }
    return all;
}

static void pick_numbered(OGRGeometryH geometry, const struct shape *from, struct shape *to)
{
    bool parts = type_is_collection(OGR_G_GetGeometryType(geometry));
    for (int r = 0; r < OGR_G_GetGeometryCount(geometry); r++) {
        OGRGeometryH member = OGR_G_GetGeometryRef(geometry, r);
        if (parts) {
            pick_numbered(member, from, to);
        } else if (OGR_G_GetPointCount(member) >= 4) {
            for (int i = 0; i < OGR_G_GetPointCount(member); i++) {
                double number = clamp(OGR_G_GetZ(member, i), 0, from->point_count - 1);
                shape_add(to, from->points[(uint32_t)number]);
            }
            shape_end_path(to, r > 0);
        }
    }
}

bool resample_simplify(struct shape *shape, struct shape *spare, const struct frame *frame,
                       double tolerance)
{
    shape_copy(spare, shape);
    if (!shape_failed(spare)) {
        struct box box = points_box(shape->points, shape->point_count);
        struct point middle = {(box.west + box.east) / 2, (box.south + box.north) / 2};
        if (!frame_to_local(frame, middle, spare->points, spare->point_count))
            return false;
        OGRGeometryH polygons = numbered_polygons(spare);
        OGRGeometryH simple = OGR_G_SimplifyPreserveTopology(polygons, tolerance);
        shape_clear(spare);
        if (simple)
            pick_numbered(simple, shape, spare);
        else
            shape_copy(spare, shape);
        OGR_G_DestroyGeometry(simple);
        OGR_G_DestroyGeometry(polygons);
    }
    shape_swap(shape, spare);
    return true;
}

struct segmentizer {
    const struct frame *frame;
    double length;
    bool failed;
};

/* An edge that is straight in the coordinates bends on the ground, and may go around the world. */
static double edge_length(struct segmentizer *segmentizer, struct point from, struct point to)
{
    const struct frame *frame = segmentizer->frame;
    double turns =
        frame->period > 0 ? (fabs(to.x - from.x) + fabs(to.y - from.y)) / frame->period : 0;
    int steps = 1 + (int)(lesser(turns, 2) * 360);
    double length = 0;
    for (int i = 0; i < steps; i++)
        length += frame_distance(frame, point_between(from, to, (double)i / steps),
                                 i + 1 < steps ? point_between(from, to, (i + 1.0) / steps) : to);
    segmentizer->failed |= isnan(length);
    return length;
}

static void split_evenly(struct shape *out, struct point from, struct point to, void *context)
{
    struct segmentizer *segmentizer = context;
    double share = edge_length(segmentizer, from, to) / segmentizer->length;
    size_t pieces = (size_t)clamp(ceil(share * (1 - 1e-12)), 1, 2.0 * MOST_VERTICES);
    struct point *points = shape_extend(out, pieces - 1);
    for (size_t i = 1; points && i < pieces; i++)
        points[i - 1] = point_between(from, to, (double)i / (double)pieces);
}

bool resample_segmentize(struct shape *shape, struct shape *spare, const struct frame *frame,
                         double length)
{
    struct segmentizer segmentizer = {frame, length, false};
    shape_split_edges(shape, spare, split_evenly, &segmentizer);
    return !segmentizer.failed;
}
