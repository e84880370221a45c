/* What a search asks for. It is fixed once made, and its threads share it. */
#ifndef OGRSIM_SEARCH_PLAN_H
#define OGRSIM_SEARCH_PLAN_H

#include "search/nearby.h"

/** The choices of -method, in its order. */
enum method { METHOD_EXACT, METHOD_LSH, METHOD_SCAN };

struct plan {
    const ogrsim_index *index;
    struct queries queries;
    enum method method;
    size_t k; /* SIZE_MAX for no limit */
    double min_similarity, max_distance, recall;
    size_t threads;

    bool *allowed;    /* by number, under -where or -spat; else NULL */
    uint32_t *lowest; /* then also by node: the least allowed number under it, or NONE */
    bool within;
    struct nearby nearby;
};

/** `plan` starts zeroed. Whether it fails or not, end with plan_free(). */
ogrsim_status plan_make(struct plan *plan, const ogrsim_index *index, struct given_queries given,
                        const ogrsim_options *options, ogrsim_error *error);
void plan_free(struct plan *plan);

#endif
