#include "search/search.h"

#include <stdlib.h>

static ogrsim_status open_search(const ogrsim_index *index, struct given_queries given,
                                 const ogrsim_options *options, ogrsim_search **out,
                                 ogrsim_error *error)
{
    double start = clock_seconds();
    *out = NULL;
    if (!index)
        return FAIL(error, OGRSIM_ERROR_USAGE, "a search needs an index");
    ogrsim_search *search = calloc(1, sizeof *search);
    if (!search)
        return fail_memory(error);
    struct reporter reporter = options_reporter(options);
    search->reporter = report_stage(&reporter, 0, 1, "Searching");
    search->options = options_clone(options);
    struct trap trap;
    trap_begin(&trap, &reporter);
    ogrsim_status status = search->options ? plan_make(&search->plan, index, given, options, error)
                                           : fail_memory(error);
    trap_end(&trap);
    if (status != OGRSIM_OK) {
        ogrsim_search_close(search);
        return status;
    }
    search->stats.open_seconds = index->open_seconds + clock_seconds() - start;
    *out = search;
    return OGRSIM_OK;
}

ogrsim_status ogrsim_search_open(const ogrsim_index *index, const ogrsim_options *options,
                                 ogrsim_search **out, ogrsim_error *error)
{
    return open_search(index, (struct given_queries){0}, options, out, error);
}

ogrsim_status ogrsim_search_open_geometry(const ogrsim_index *index, OGRGeometryH query,
                                          const ogrsim_options *options, ogrsim_search **out,
                                          ogrsim_error *error)
{
    return open_search(index, (struct given_queries){.geometry = query}, options, out, error);
}

ogrsim_status ogrsim_search_open_layer(const ogrsim_index *index, OGRLayerH queries,
                                       const ogrsim_options *options, ogrsim_search **out,
                                       ogrsim_error *error)
{
    return open_search(index, (struct given_queries){.layer = queries}, options, out, error);
}

void ogrsim_search_close(ogrsim_search *search)
{
    if (!search)
        return;
    stream_destroy(search->stream);
    result_destroy(search->result);
    plan_free(&search->plan);
    ogrsim_options_destroy(search->options);
    free(search);
}

static ogrsim_status next_answer(ogrsim_search *search, ogrsim_error *error)
{
    double start = clock_seconds();
    const struct plan *plan = &search->plan;
    if (!search->stream)
        search->stream = stream_create(plan, NULL, plan->queries.count, plan->k);
    search->next_hit = 0;
    ogrsim_status status =
        search->stream ? stream_next(search->stream, &search->answer, &search->reporter, error)
                       : fail_memory(error);
    if (search->answer) {
        search->stats.queries++;
        search->stats.candidates += search->answer->effort.candidates;
        search->stats.exact_evaluations += search->answer->effort.evaluations;
        for (size_t i = 0; i < smaller(search->answer->count, 16); i++)
            __builtin_prefetch(plan->index->sections[SECTION_ENTRIES].data +
                               search->answer->hits[i].number * sizeof(struct entry));
    }
    search->stats.search_seconds += clock_seconds() - start;
    return status;
}

ogrsim_status ogrsim_search_next(ogrsim_search *search, const ogrsim_row **row, ogrsim_error *error)
{
    *row = NULL;
    search->on_row = false;
    while (!search->answer || search->next_hit == search->answer->count) {
        ogrsim_status status = next_answer(search, error);
        if (!search->answer)
            return status;
    }
    const struct hit *hit = &search->answer->hits[search->next_hit];
    const struct entry *query = index_entry(search->plan.queries.store, search->answer->query);
    const struct entry *match = index_entry(search->plan.index, hit->number);
    if (!query || !match)
        return fail_damaged(search->plan.index, error);
    search->row = (struct row){
        .shown = {.query_fid = query->fid,
                  .match_fid = match->fid,
                  .query_part = query->part,
                  .match_part = match->part,
                  .rank = (int64_t)++search->next_hit,
                  .score = &hit->score,
                  .has_query = 1,
                  .has_match = 1,
                  .query_position = (int64_t)search->answer->position},
        .query = search->answer->query,
        .match = hit->number,
    };
    search->stats.rows++;
    search->on_row = true;
    *row = &search->row.shown;
    return OGRSIM_OK;
}

ogrsim_status search_open_result(ogrsim_search *search, ogrsim_error *error)
{
    if (search->result)
        return OGRSIM_OK;
    struct trap trap;
    trap_begin(&trap, &search->reporter);
    ogrsim_status status = result_create(&search->plan, search->options, &search->result, error);
    trap_end(&trap);
    return status;
}

ogrsim_status ogrsim_search_definition(ogrsim_search *search, OGRFeatureDefnH *out,
                                       ogrsim_error *error)
{
    ogrsim_status status = search_open_result(search, error);
    *out = status == OGRSIM_OK ? result_definition(search->result) : NULL;
    return status;
}

ogrsim_status ogrsim_search_feature(ogrsim_search *search, OGRFeatureH *out, ogrsim_error *error)
{
    *out = NULL;
    if (!search->on_row)
        return FAIL(error, OGRSIM_ERROR_USAGE,
                    "there is no current row; call ogrsim_search_next()");
    ogrsim_status status = search_open_result(search, error);
    if (status != OGRSIM_OK)
        return status;
    struct trap trap;
    trap_begin(&trap, &search->reporter);
    OGRFeatureH feature = OGR_F_Create(result_definition(search->result));
    status = result_fill_fields(search->result, &search->row, feature, error);
    if (status == OGRSIM_OK)
        status = result_fill_geometry(search->result, &search->row, feature, error);
    if (status == OGRSIM_OK)
        *out = feature;
    else
        OGR_F_Destroy(feature);
    trap_end(&trap);
    return status;
}

const ogrsim_stats *ogrsim_search_stats(const ogrsim_search *search)
{
    return &search->stats;
}
