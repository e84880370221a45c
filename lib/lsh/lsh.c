#include "lsh/lsh.h"

ogrsim_status lsh_request_from_options(struct lsh_request *request, const ogrsim_options *options,
                                       ogrsim_error *error)
{
    *request =
        (struct lsh_request){.tables = (uint32_t)option_integer(options, OPTION_LSH_TABLES, 0),
                             .length = (uint32_t)option_integer(options, OPTION_LSH_LENGTH, 0),
                             .seed = (uint64_t)option_integer(options, OPTION_SEED, 0)};
    CPLStrlcpy(request->family, option_text(options, OPTION_LSH, ""), sizeof request->family);
    if (!request->family[0] && (request->tables || request->length))
        return FAIL(error, OGRSIM_ERROR_USAGE, "-lsh_tables and -lsh_length need -lsh");
    return OGRSIM_OK;
}

ogrsim_status lsh_check(const struct lsh_request *request, const struct measure *measure,
                        ogrsim_error *error)
{
    if (!request->family[0])
        return OGRSIM_OK;
    return FAIL(error, OGRSIM_ERROR_USAGE, "-lsh %s does not serve -metric %s", request->family,
                measure->metric->name);
}

ogrsim_status lsh_build(ogrsim_index *index, size_t threads, const struct reporter *reporter,
                        ogrsim_error *error)
{
    (void)threads;
    (void)reporter;
    return lsh_check(&index->lsh, &index->measure, error);
}

ogrsim_status lsh_check_search(const ogrsim_index *index, double recall,
                               const struct reporter *reporter, ogrsim_error *error)
{
    (void)recall;
    (void)reporter;
    return FAIL(error, OGRSIM_ERROR_USAGE, "%s has no hash tables; build it with -lsh auto",
                index->name);
}

void lsh_describe_text(const ogrsim_index *index, struct buffer *out)
{
    (void)index;
    (void)out;
}

void lsh_describe_json(const ogrsim_index *index, cJSON *root, bool *sound)
{
    (void)index;
    json_put_text(root, "lsh", NULL, sound);
}
