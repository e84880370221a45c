#include "search/plan.h"

#include <stdlib.h>

#include "index/select.h"
#include "lsh/lsh.h"
#include "metrics/measure.h"

enum { DEFAULT_K = 10 };
#define DEFAULT_RECALL 0.9

/* Lets a walk pass over whole branches in which nothing may match. */
static ogrsim_status find_lowest(struct plan *plan, ogrsim_error *error)
{
    const ogrsim_index *index = plan->index;
    const struct tree *tree = &index->tree;
    uint32_t nodes = tree_node_count(tree);
    plan->lowest = array_create(nodes, sizeof *plan->lowest);
    if (!plan->lowest)
        return fail_memory(error);
    memset(plan->lowest, 0xff, nodes * sizeof *plan->lowest);
    for (uint32_t number = 0; number < index->census.features; number++) {
        if (!plan->allowed[number])
            continue;
        const struct place *place = index_place(index, number);
        if (!place || (place->slot != NONE && place->slot >= index->census.slots))
            return fail_damaged(index, error);
        if (place->slot == NONE)
            continue;
        for (uint32_t node = place->slot / tree->layout.leaf_size; plan->lowest[node] == NONE;
             node = tree_parent(tree, node)) {
            plan->lowest[node] = number;
            if (node == nodes - 1)
                break;
        }
    }
    return OGRSIM_OK;
}

static ogrsim_status apply_filters(struct plan *plan, const ogrsim_options *options,
                                   ogrsim_error *error)
{
    OGREnvelope box;
    bool by_box = option_box(options, OPTION_SPAT, &box);
    bool by_condition = option_given(options, OPTION_WHERE);
    if (!by_box && !by_condition)
        return OGRSIM_OK;
    plan->allowed = selection_create(plan->index);
    ogrsim_status status = plan->allowed ? OGRSIM_OK : fail_memory(error);
    if (status == OGRSIM_OK && by_box)
        status = select_box(plan->index, &box, plan->allowed, error);
    if (status == OGRSIM_OK && by_condition)
        status = select_where(plan->index, options, OPTION_WHERE, plan->allowed, error);
    return status == OGRSIM_OK ? find_lowest(plan, error) : status;
}

ogrsim_status plan_make(struct plan *plan, const ogrsim_index *index, struct given_queries given,
                        const ogrsim_options *options, ogrsim_error *error)
{
    bool threshold =
        option_given(options, OPTION_MIN_SIMILARITY) || option_given(options, OPTION_MAX_DISTANCE);
    int64_t k = option_integer(options, OPTION_K, threshold ? 0 : DEFAULT_K);
    plan->index = index;
    plan->method = (enum method)option_choice(options, OPTION_METHOD, METHOD_EXACT);
    plan->k = k == 0 || k >= index->census.features ? SIZE_MAX : (size_t)k;
    plan->min_similarity = option_number(options, OPTION_MIN_SIMILARITY, 0);
    plan->max_distance = option_number(options, OPTION_MAX_DISTANCE, INFINITY);
    plan->threads = options_threads(options);
    plan->recall = option_number(options, OPTION_RECALL, DEFAULT_RECALL);
    plan->within = option_given(options, OPTION_WITHIN);

    OGRSpatialReferenceH crs =
        option_given(options, OPTION_MEASURE) ? crs_clone(index->schema.crs) : NULL;
    ogrsim_status status = measure_check_options(&index->measure, crs, index->name, options, error);
    crs_release(crs);
    struct reporter reporter = options_reporter(options);
    if (status == OGRSIM_OK && plan->method == METHOD_LSH)
        status = lsh_check_search(index, plan->recall, &reporter, error);
    if (status == OGRSIM_OK)
        status = queries_open(&plan->queries, index, given, options, error);
    if (status == OGRSIM_OK)
        status = apply_filters(plan, options, error);
    if (status == OGRSIM_OK && plan->within)
        status = nearby_open(&plan->nearby, index, &plan->queries, plan->allowed,
                             option_number(options, OPTION_WITHIN, 0), error);
    return status;
}

void plan_free(struct plan *plan)
{
    nearby_close(&plan->nearby);
    queries_close(&plan->queries);
    free(plan->allowed);
    free(plan->lowest);
}
