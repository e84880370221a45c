/* The life of an index handle, and reading its features. */
#include "index/index.h"
#include "metrics/measure.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

ogrsim_status index_create(const char *name, const char *folder, ogrsim_index **out,
                           ogrsim_error *error)
{
    ogrsim_index *index = calloc(1, sizeof *index);
    *out = index;
    if (index)
        index->name = strdup(name);
    if (!index || !index->name)
        return fail_memory(error);
    for (size_t id = 0; id < SECTION_COUNT; id++)
        index->sections[id].spool.folder = folder;
    return OGRSIM_OK;
}

ogrsim_status section_seal(struct section *section, ogrsim_error *error)
{
    ogrsim_status status = spool_seal(&section->spool, error);
    section->data = section->spool.data;
    section->size = status == OGRSIM_OK ? section->spool.size : 0;
    return status;
}

void section_clear(struct section *section)
{
    spool_free(&section->spool);
    *section = (struct section){.spool = section->spool};
}

void ogrsim_index_close(ogrsim_index *index)
{
    if (!index)
        return;
    for (size_t id = 0; id < SECTION_COUNT; id++)
        section_clear(&index->sections[id]);
    container_close(&index->container);
    schema_free(&index->schema);
    measure_free(&index->measure);
    free(index->name);
    free(index);
}

enum shape_kind census_commonest(const struct census *census)
{
    enum shape_kind commonest = KIND_POLYGON;
    for (enum shape_kind kind = KIND_POLYGON; kind < KIND_OTHER; kind++)
        commonest = census->kinds[kind] > census->kinds[commonest] ? kind : commonest;
    return commonest;
}

uint32_t index_number_at(const ogrsim_index *index, uint32_t position)
{
    if (index->sections[SECTION_ORDER].size == 0)
        return position;
    const uint32_t *number = INDEX_ITEMS(index, SECTION_ORDER, uint32_t, position, 1);
    return number && *number < index->census.features ? *number : NONE;
}

ogrsim_status index_seek_fid(const ogrsim_index *index, int64_t fid, uint32_t *number,
                             ogrsim_error *error)
{
    uint32_t low = 0, high = index->census.features;
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        const struct entry *entry = index_entry(index, middle);
        if (!entry)
            return fail_damaged(index, error);
        if (entry->fid < fid)
            low = middle + 1;
        else
            high = middle;
    }
    *number = low;
    return OGRSIM_OK;
}

/* Empty if it is damaged, which no decoder accepts. */
static struct record record_of(const ogrsim_index *index, uint32_t number)
{
    const struct entry *entry = index_entry(index, number);
    const uint8_t *bytes =
        entry ? index_bytes(index, SECTION_RECORDS, entry->record, entry->record_size) : NULL;
    return (struct record){bytes, bytes ? entry->record_size : 0};
}

ogrsim_status index_explain(const ogrsim_index *index, ogrsim_status status, ogrsim_error *error)
{
    if (status == OGRSIM_OK)
        return status;
    return status == OGRSIM_ERROR_MEMORY ? fail_memory(error) : fail_damaged(index, error);
}

ogrsim_status index_get_geometry(const ogrsim_index *index, uint32_t number, OGRGeometryH *out,
                                 ogrsim_error *error)
{
    return index_explain(index, record_get_geometry(record_of(index, number), out), error);
}

ogrsim_status index_get_fields(const ogrsim_index *index, uint32_t number, OGRFeatureH feature,
                               const int *to, ogrsim_error *error)
{
    return index_explain(
        index, record_get_fields(record_of(index, number), &index->schema, feature, to), error);
}

int64_t ogrsim_index_feature_count(const ogrsim_index *index)
{
    return index->census.features;
}

OGRFeatureDefnH ogrsim_index_create_definition(const ogrsim_index *index)
{
    OGRFeatureDefnH source = index->schema.definition;
    OGRSpatialReferenceH crs = crs_clone(index->schema.crs);
    OGRwkbGeometryType type = OGR_FD_GetGeomType(source);
    OGRFeatureDefnH definition = definition_create(OGR_FD_GetName(source), type, crs);
    crs_release(crs);
    if (type != wkbNone)
        OGR_GFld_SetName(OGR_FD_GetGeomFieldDefn(definition, 0),
                         OGR_GFld_GetNameRef(OGR_FD_GetGeomFieldDefn(source, 0)));
    for (int i = 0; i < index->schema.field_count; i++)
        OGR_FD_AddFieldDefn(definition, OGR_FD_GetFieldDefn(source, i));
    return definition;
}

static ogrsim_status read_attributes(const ogrsim_index *index, uint32_t number,
                                     OGRFeatureH feature, ogrsim_error *error)
{
    int *to = array_create((size_t)index->schema.field_count, sizeof *to);
    if (!to)
        return fail_memory(error);
    ogrsim_status status = OGRSIM_OK;
    for (int i = 0; status == OGRSIM_OK && i < index->schema.field_count; i++) {
        OGRFieldDefnH field =
            i < OGR_F_GetFieldCount(feature) ? OGR_F_GetFieldDefnRef(feature, i) : NULL;
        if (field && OGR_Fld_GetType(field) == index->schema.types[i])
            to[i] = OGR_Fld_IsIgnored(field) ? -1 : i;
        else
            status =
                FAIL(error, OGRSIM_ERROR_USAGE, "the feature lacks the fields of %s", index->name);
    }
    if (status == OGRSIM_OK)
        status = index_get_fields(index, number, feature, to, error);
    free(to);
    return status;
}

static ogrsim_status read_feature(const ogrsim_index *index, uint32_t number, OGRFeatureH feature,
                                  ogrsim_error *error)
{
    const struct entry *entry = index_entry(index, number);
    if (!entry)
        return fail_damaged(index, error);
    OGR_F_SetFID(feature, entry->fid);
    ogrsim_status status = read_attributes(index, number, feature, error);
    if (status != OGRSIM_OK || OGR_F_GetGeomFieldCount(feature) == 0)
        return status;
    OGRGeomFieldDefnH field = OGR_F_GetGeomFieldDefnRef(feature, 0);
    OGRGeometryH geometry = NULL;
    if (!OGR_GFld_IsIgnored(field))
        status = index_get_geometry(index, number, &geometry, error);
    if (geometry)
        OGR_G_AssignSpatialReference(geometry, OGR_GFld_GetSpatialRef(field));
    OGR_F_SetGeometryDirectly(feature, geometry);
    return status;
}

ogrsim_status ogrsim_index_read_feature(const ogrsim_index *index, int64_t position,
                                        OGRFeatureH feature, ogrsim_error *error)
{
    if (position < 0 || position >= index->census.features)
        return FAIL(error, OGRSIM_ERROR_USAGE, "%s has no feature at position %" PRId64,
                    index->name, position);
    struct trap trap;
    trap_begin(&trap, NULL);
    ogrsim_status status =
        read_feature(index, index_number_at(index, (uint32_t)position), feature, error);
    trap_end(&trap);
    return status;
}
