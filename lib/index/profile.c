#include "index/profile.h"

#include <math.h>
#include <stdlib.h>

#include "core/text.h"

ogrsim_status profile_open(struct profile *profile, const ogrsim_index *index, ogrsim_error *error)
{
    const struct measure *measure = &index->measure;
    const struct schema *schema = &index->schema;
    if (!measure->fields)
        return OGRSIM_OK;
    profile->to = array_create((size_t)schema->field_count, sizeof *profile->to);
    profile->values = array_create(measure->field_count, sizeof *profile->values);
    if (!profile->to || !profile->values)
        return fail_memory(error);
    for (int i = 0; i < schema->field_count; i++)
        profile->to[i] = -1;
    OGRFeatureDefnH definition = definition_create("", wkbNone, NULL);
    ogrsim_status status = OGRSIM_OK;
    for (int i = 0; status == OGRSIM_OK && measure->fields[i]; i++) {
        int field = OGR_FD_GetFieldIndex(schema->definition, measure->fields[i]);
        if (field < 0) {
            status = fail_unknown_field("fields", measure->fields[i], schema->definition, error);
        } else {
            profile->to[field] = i;
            OGR_FD_AddFieldDefn(definition, OGR_FD_GetFieldDefn(schema->definition, field));
        }
    }
    profile->feature = OGR_F_Create(definition);
    OGR_FD_Release(definition);
    return status;
}

static double value_of(OGRFeatureH feature, int field)
{
    double value = NAN;
    if (!OGR_F_IsFieldSetAndNotNull(feature, field))
        return value;
    OGRFieldType type = OGR_Fld_GetType(OGR_F_GetFieldDefnRef(feature, field));
    if (type == OFTInteger || type == OFTInteger64 || type == OFTReal)
        return OGR_F_GetFieldAsDouble(feature, field);
    return type == OFTString && text_to_number(OGR_F_GetFieldAsString(feature, field), &value)
               ? value
               : NAN;
}

ogrsim_status profile_read(struct profile *profile, const ogrsim_index *index, uint32_t number)
{
    if (!profile->feature)
        return OGRSIM_OK;
    ogrsim_status status = index_get_fields(index, number, profile->feature, profile->to, NULL);
    for (uint32_t i = 0; i < index->measure.field_count; i++)
        profile->values[i] = value_of(profile->feature, (int)i);
    return status;
}

void profile_close(struct profile *profile)
{
    OGR_F_Destroy(profile->feature);
    free(profile->to);
    free(profile->values);
}
