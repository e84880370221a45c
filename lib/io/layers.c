#include "io/layers.h"

#include <cpl_string.h>

#include "core/buffer.h"
#include "core/text.h"
#include "io/rings.h"

enum { FEATURES_TRIED = 100 };

/* A bit for each kind among the first features. KML and the like declare no geometry type, and
 * GPX declares layers that are empty. *usable is the same for what can be compared. */
static unsigned kinds_in(OGRLayerH layer, const struct source_request *request, unsigned *usable)
{
    /* With no metric and no -group_by, single points have no shape. */
    bool shapes_only = request->wanted == (1U << KIND_OTHER) - 1;
    unsigned kinds = *usable = 0;
    OGRFeatureH feature;
    for (int i = 0; i < FEATURES_TRIED && (feature = OGR_L_GetNextFeature(layer)); i++) {
        OGRGeometryH geometry = OGR_F_GetGeometryRef(feature);
        OGRwkbGeometryType type =
            geometry ? OGR_G_GetGeometryType(geometry) : OGR_L_GetGeomType(layer);
        OGRGeometryH polygon = source_wants_rings(request) ? rings_to_polygon(geometry) : NULL;
        unsigned kind = 1U << (geometry ? kind_of_geometry(geometry) : kind_of_type(type));
        kinds |= kind;
        if (!(shapes_only && wkbFlatten(type) == wkbPoint))
            *usable |= polygon ? 1U << KIND_POLYGON : kind;
        OGR_G_DestroyGeometry(polygon);
        OGR_F_Destroy(feature);
    }
    OGR_L_ResetReading(layer);
    return kinds;
}

static void list_layer(struct buffer *list, OGRLayerH layer, unsigned kinds)
{
    buffer_format(list, "%s%s (", list->size ? ", " : "", OGR_L_GetName(layer));
    const char *joint = "";
    for (enum shape_kind kind = 0; kind < KIND_COUNT; kind++) {
        if (kinds >> kind & 1) {
            buffer_format(list, "%s%s", joint, kind_name(kind));
            joint = ", ";
        }
    }
    buffer_append_text(list, kinds ? ")" : "empty)");
}

static ogrsim_status find_fitting(GDALDatasetH dataset, const char *name,
                                  const struct source_request *request, OGRLayerH *out,
                                  ogrsim_error *error)
{
    struct buffer list = {0};
    int fitting = 0;
    for (int i = 0; i < GDALDatasetGetLayerCount(dataset); i++) {
        OGRLayerH layer = GDALDatasetGetLayer(dataset, i);
        if (EQUAL(OGR_L_GetName(layer), "layer_styles"))
            continue;
        unsigned usable;
        list_layer(&list, layer, kinds_in(layer, request, &usable));
        if (usable & request->wanted) {
            fitting++;
            *out = layer;
        }
    }
    if (fitting != 1)
        error_format(error, "%s has %s; choose one with -%s: %s", name,
                     fitting ? "several layers that fit" : "no layer that fits",
                     option_name(request->layer), buffer_text(&list));
    buffer_free(&list);
    return fitting == 1 ? OGRSIM_OK : OGRSIM_ERROR_DATA;
}

ogrsim_status layer_choose(GDALDatasetH dataset, const char *name,
                           const struct source_request *request, OGRLayerH *out,
                           ogrsim_error *error)
{
    const char *wanted = option_text(request->options, request->layer, NULL);
    int count = GDALDatasetGetLayerCount(dataset);
    if (!wanted && count == 0)
        return FAIL(error, OGRSIM_ERROR_DATA, "%s has no vector layers", name);
    if (!wanted && count > 1)
        return find_fitting(dataset, name, request, out, error);
    *out = wanted ? GDALDatasetGetLayerByName(dataset, wanted) : GDALDatasetGetLayer(dataset, 0);
    if (*out)
        return OGRSIM_OK;
    struct suggestion suggestion = {.typed = wanted ? wanted : ""};
    for (int i = 0; wanted && i < count; i++)
        suggestion_offer(&suggestion, OGR_L_GetName(GDALDatasetGetLayer(dataset, i)));
    return FAIL(error, OGRSIM_ERROR_DATA, "%s has no layer '%s'%s", name, suggestion.typed,
                suggestion_hint(&suggestion, ""));
}
