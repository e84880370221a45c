#include "area/roster.h"

#include <stdlib.h>
#include <string.h>

#include "index/select.h"
#include "io/values.h"

static ogrsim_status choose(struct roster *roster, const ogrsim_options *options,
                            ogrsim_error *error)
{
    const ogrsim_index *index = roster->index;
    bool *chosen = selection_create(index);
    roster->numbers = array_create(index->census.features, sizeof *roster->numbers);
    ogrsim_status status = chosen && roster->numbers ? OGRSIM_OK : fail_memory(error);
    if (status == OGRSIM_OK && option_given(options, OPTION_FID))
        status = select_fids(index, options, chosen, error);
    if (status == OGRSIM_OK && option_given(options, OPTION_WHERE))
        status = select_where(index, options, OPTION_WHERE, chosen, error);
    for (uint32_t number = 0; status == OGRSIM_OK && number < index->census.features; number++) {
        if (chosen[number])
            roster->numbers[roster->count++] = number;
    }
    free(chosen);
    return status;
}

static ogrsim_status find_field(struct roster *roster, const char *name, ogrsim_error *error)
{
    const struct schema *schema = &roster->index->schema;
    int field = OGR_FD_GetFieldIndex(schema->definition, name);
    if (field < 0)
        return fail_unknown_field("group_by", name, schema->definition, error);
    roster->to = array_create((size_t)schema->field_count, sizeof *roster->to);
    if (!roster->to)
        return fail_memory(error);
    for (int i = 0; i < schema->field_count; i++)
        roster->to[i] = i == field ? 0 : -1;
    OGRFeatureDefnH definition = definition_create("", wkbNone, NULL);
    OGR_FD_AddFieldDefn(definition, OGR_FD_GetFieldDefn(schema->definition, field));
    roster->value = OGR_F_Create(definition);
    OGR_FD_Release(definition);
    return OGRSIM_OK;
}

/* A value, as it sorts: by `rank` if it is a number, else by its text. */
struct key {
    int64_t rank;
    union {
        size_t offset; /* while the texts still move */
        const char *start;
    } text;
    uint32_t number;
    bool present;
};

static int64_t rank_of_real(double value)
{
    int64_t bits;
    double size = fabs(value);
    memcpy(&bits, &size, sizeof bits);
    return isnan(value) ? INT64_MAX : value < 0 ? -bits : bits;
}

/* `texts` starts with an empty one. */
static struct key key_of(OGRFeatureH value, uint32_t number, struct buffer *texts)
{
    struct key key = {.number = number, .present = OGR_F_IsFieldSetAndNotNull(value, 0)};
    OGRFieldType type = OGR_Fld_GetType(OGR_F_GetFieldDefnRef(value, 0));
    if (type == OFTInteger || type == OFTInteger64) {
        key.rank = OGR_F_GetFieldAsInteger64(value, 0);
    } else if (type == OFTReal) {
        key.rank = rank_of_real(OGR_F_GetFieldAsDouble(value, 0));
    } else {
        key.text.offset = texts->size;
        value_to_text(texts, value, 0, 17);
        buffer_append(texts, "", 1);
    }
    return key;
}

static int compare_values(const struct key *a, const struct key *b)
{
    if (a->present != b->present)
        return a->present - b->present;
    if (a->rank != b->rank)
        return a->rank < b->rank ? -1 : 1;
    return strcmp(a->text.start, b->text.start);
}

static int compare_keys(const void *first, const void *second)
{
    const struct key *a = first, *b = second;
    int order = compare_values(a, b);
    return order ? order : (a->number > b->number) - (a->number < b->number);
}

static ogrsim_status read_keys(const struct roster *roster, struct key *keys, struct buffer *texts,
                               ogrsim_error *error)
{
    buffer_append(texts, "", 1);
    for (size_t i = 0; i < roster->count; i++) {
        ogrsim_status status =
            index_get_fields(roster->index, roster->numbers[i], roster->value, roster->to, error);
        if (status != OGRSIM_OK)
            return status;
        keys[i] = key_of(roster->value, roster->numbers[i], texts);
    }
    if (texts->failed)
        return fail_memory(error);
    for (size_t i = 0; i < roster->count; i++)
        keys[i].text.start = (const char *)texts->data + keys[i].text.offset;
    return OGRSIM_OK;
}

static ogrsim_status sort_into_groups(struct roster *roster, ogrsim_error *error)
{
    struct buffer texts = {0};
    struct key *keys = array_create(roster->count, sizeof *keys);
    ogrsim_status status = keys ? read_keys(roster, keys, &texts, error) : fail_memory(error);
    if (status == OGRSIM_OK)
        qsort(keys, roster->count, sizeof *keys, compare_keys);
    for (size_t i = 0; status == OGRSIM_OK && i < roster->count; i++) {
        roster->numbers[i] = keys[i].number;
        if (i + 1 == roster->count || compare_values(&keys[i], &keys[i + 1]) != 0)
            roster->starts[++roster->group_count] = i + 1;
    }
    buffer_free(&texts);
    free(keys);
    return status;
}

ogrsim_status roster_open(struct roster *roster, const ogrsim_index *index,
                          const ogrsim_options *options, ogrsim_error *error)
{
    const char *field = option_text(options, OPTION_GROUP_BY, NULL);
    roster->index = index;
    ogrsim_status status = field ? find_field(roster, field, error) : OGRSIM_OK;
    if (status == OGRSIM_OK)
        status = choose(roster, options, error);
    if (status != OGRSIM_OK)
        return status;
    roster->starts = array_create(field ? roster->count + 1 : 2, sizeof *roster->starts);
    if (!roster->starts)
        return fail_memory(error);
    if (field)
        return sort_into_groups(roster, error);
    roster->starts[++roster->group_count] = roster->count;
    return OGRSIM_OK;
}

void roster_close(struct roster *roster)
{
    OGR_F_Destroy(roster->value);
    free(roster->to);
    free(roster->numbers);
    free(roster->starts);
}

ogrsim_status roster_read_value(const struct roster *roster, size_t group, OGRFeatureH feature,
                                ogrsim_error *error)
{
    return index_get_fields(roster->index, roster->numbers[roster->starts[group]], feature,
                            roster->to, error);
}
