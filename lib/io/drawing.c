#include "io/drawing.h"
#include "metrics/score.h"

#include <inttypes.h>

#define TYPE_BIT(type) (1U << (type))

/* The narrowest type that every one of a set can be turned into without loss. */
static OGRwkbGeometryType common_type(uint32_t types)
{
    enum {
        POLYGONS = TYPE_BIT(wkbPolygon) | TYPE_BIT(wkbMultiPolygon),
        CURVE_POLYGON = TYPE_BIT(wkbPolygon) | TYPE_BIT(wkbCurvePolygon),
        LINES = TYPE_BIT(wkbLineString) | TYPE_BIT(wkbMultiLineString),
        CURVE = TYPE_BIT(wkbLineString) | TYPE_BIT(wkbCircularString) | TYPE_BIT(wkbCompoundCurve),
    };
    static const struct {
        uint32_t members;
        OGRwkbGeometryType type;
    } unions[] = {
        {POLYGONS, wkbMultiPolygon},
        {CURVE_POLYGON, wkbCurvePolygon},
        {POLYGONS | CURVE_POLYGON | TYPE_BIT(wkbMultiSurface), wkbMultiSurface},
        {LINES, wkbMultiLineString},
        {CURVE, wkbCompoundCurve},
        {LINES | CURVE | TYPE_BIT(wkbMultiCurve), wkbMultiCurve},
        {TYPE_BIT(wkbPoint) | TYPE_BIT(wkbMultiPoint), wkbMultiPoint},
    };
    uint32_t flat = types & (TYPE_BIT(wkbTriangle + 1) - 1);
    OGRwkbGeometryType type = wkbUnknown;
    if (__builtin_popcount(flat) == 1)
        type = (OGRwkbGeometryType)__builtin_ctz(flat);
    for (size_t i = 0; flat && type == wkbUnknown && i < COUNT_OF(unions); i++)
        type = flat & ~unions[i].members ? wkbUnknown : unions[i].type;
    return OGR_GT_SetModifier(type, (types & TYPES_Z) != 0, (types & TYPES_M) != 0);
}

static OGRwkbGeometryType row_type(const struct drawing *drawing)
{
    const struct plan *plan = drawing->plan;
    const ogrsim_index *shown = drawing->geom == GEOM_QUERY ? plan->queries.store : plan->index;
    OGRwkbGeometryType type = common_type(shown->census.types[shown->measure.metric->takes]);
    switch (drawing->geom) {
    case GEOM_NONE:
        return wkbNone;
    case GEOM_LINK:
        return wkbLineString;
    case GEOM_ALIGNED:
        return OGR_GT_GetLinear(type);
    default:
        return type;
    }
}

static ogrsim_status choose_crs(struct drawing *drawing, const ogrsim_options *options,
                                ogrsim_error *error)
{
    const struct plan *plan = drawing->plan;
    ogrsim_status status = crs_from_option(options, OPTION_T_SRS, &drawing->crs, error);
    if (status == OGRSIM_OK && drawing->crs && !plan->queries.index_crs)
        return FAIL(error, OGRSIM_ERROR_DATA,
                    "-t_srs cannot reproject %s, which has no CRS; give it one with -a_srs",
                    plan->index->name);
    if (status == OGRSIM_OK && !drawing->crs)
        drawing->crs = crs_clone(plan->queries.index_crs);
    return status;
}

ogrsim_status drawing_create(struct drawing *drawing, const struct plan *plan,
                             const ogrsim_options *options, ogrsim_error *error)
{
    const struct queries *queries = &plan->queries;
    drawing->plan = plan;
    drawing->geom = (enum geom)option_choice(options, OPTION_GEOM, GEOM_MATCH);
    drawing->type = row_type(drawing);
    if (drawing->geom == GEOM_ALIGNED && !(plan->index->measure.ignore & IGNORE_POSITION))
        drawing->geom = GEOM_MATCH;
    ogrsim_status status = choose_crs(drawing, options, error);
    if (status == OGRSIM_OK)
        status = crs_transformation(queries->index_crs, drawing->crs, &drawing->from_index, error);
    if (status == OGRSIM_OK && drawing->geom == GEOM_QUERY)
        status = crs_transformation(queries->source_crs, drawing->crs, &drawing->from_query, error);
    if (status == OGRSIM_OK && (drawing->geom == GEOM_LINK || drawing->geom == GEOM_ALIGNED))
        status = crs_transformation(queries->measured_crs, drawing->crs, &drawing->from_query_place,
                                    error);
    if (status == OGRSIM_OK && drawing->geom == GEOM_ALIGNED)
        status = frame_open(&drawing->index_frame, queries->index_crs, plan->index->measure.surface,
                            error);
    if (status == OGRSIM_OK && drawing->geom == GEOM_ALIGNED)
        status = frame_open(&drawing->query_frame, queries->measured_crs, queries->surface, error);
    return status;
}

void drawing_free(struct drawing *drawing)
{
    frame_close(&drawing->index_frame);
    frame_close(&drawing->query_frame);
    OCTDestroyCoordinateTransformation(drawing->from_index);
    OCTDestroyCoordinateTransformation(drawing->from_query);
    OCTDestroyCoordinateTransformation(drawing->from_query_place);
    crs_release(drawing->crs);
}

struct pair {
    const struct drawing *drawing;
    const ogrsim_score *score;
    struct point query, match; /* the centres, each in the CRS in which it was measured */
};

static bool lay_over_query(struct point *points, size_t count, void *context)
{
    const struct pair *pair = context;
    const struct drawing *drawing = pair->drawing;
    if (!frame_to_local(&drawing->index_frame, pair->match, points, count))
        return false;
    score_align(pair->score, points, count);
    return frame_from_local(&drawing->query_frame, pair->query, points, count) &&
           points_transform(drawing->from_query_place, points, count);
}

static bool draw_link(struct pair *pair, OGRGeometryH *out)
{
    if (!points_transform(pair->drawing->from_query_place, &pair->query, 1) ||
        !points_transform(pair->drawing->from_index, &pair->match, 1))
        return false;
    *out = OGR_G_CreateGeometry(wkbLineString);
    OGR_G_AddPoint_2D(*out, pair->query.x, pair->query.y);
    OGR_G_AddPoint_2D(*out, pair->match.x, pair->match.y);
    return true;
}

/* Sets *placed unless a point has no image in the CRS of the result. */
static ogrsim_status draw_pair(const struct drawing *drawing, const struct row *row,
                               OGRGeometryH *out, bool *placed, ogrsim_error *error)
{
    const ogrsim_index *index = drawing->plan->index;
    const struct place *query = index_place(drawing->plan->queries.store, row->query);
    const struct place *match = index_place(index, row->match);
    if (!query || !match)
        return fail_damaged(index, error);
    struct pair pair = {drawing, row->shown.score, query->centre, match->centre};
    if (drawing->geom == GEOM_LINK) {
        *placed = draw_link(&pair, out);
        return OGRSIM_OK;
    }
    ogrsim_status status = index_get_geometry(index, row->match, out, error);
    geometry_straighten(out);
    *placed = !*out || geometry_move(*out, lay_over_query, &pair);
    return status;
}

static ogrsim_status draw_feature(const ogrsim_index *index, uint32_t number,
                                  OGRCoordinateTransformationH transformation, OGRGeometryH *out,
                                  bool *placed, ogrsim_error *error)
{
    ogrsim_status status = index_get_geometry(index, number, out, error);
    *placed = !*out || !transformation || OGR_G_Transform(*out, transformation) == OGRERR_NONE;
    return status;
}

ogrsim_status drawing_make(const struct drawing *drawing, const struct row *row, OGRGeometryH *out,
                           ogrsim_error *error)
{
    const struct plan *plan = drawing->plan;
    ogrsim_status status = OGRSIM_OK;
    bool placed = true;
    *out = NULL;
    if (drawing->geom == GEOM_MATCH)
        status = draw_feature(plan->index, row->match, drawing->from_index, out, &placed, error);
    else if (drawing->geom == GEOM_QUERY)
        status =
            draw_feature(plan->queries.store, row->query, drawing->from_query, out, &placed, error);
    else if (drawing->geom != GEOM_NONE)
        status = draw_pair(drawing, row, out, &placed, error);
    if (status == OGRSIM_OK && !placed)
        status = FAIL(error, OGRSIM_ERROR_DATA,
                      "the geometry for query %" PRId64 " and match %" PRId64
                      " cannot be drawn in %s; try another -t_srs or -geom",
                      row->shown.query_fid, row->shown.match_fid, crs_name(drawing->crs));
    if (status != OGRSIM_OK) {
        OGR_G_DestroyGeometry(*out);
        *out = NULL;
    }
    if (*out)
        *out = geometry_conform(*out, drawing->type);
    if (*out)
        OGR_G_AssignSpatialReference(*out, drawing->crs);
    return status;
}
