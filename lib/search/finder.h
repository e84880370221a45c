/* Finds the matches of one query at a time. Each thread has its own. */
#ifndef OGRSIM_SEARCH_FINDER_H
#define OGRSIM_SEARCH_FINDER_H

#include "core/heap.h"
#include "search/hits.h"
#include "search/plan.h"

struct effort {
    int64_t candidates, evaluations;
};

struct finder {
    const struct plan *plan;
    struct hits hits; /* the result, best first */
    struct effort effort;

    const ogrsim_index *index;
    const struct matcher *matcher;
    void *probe;
    uint32_t query;    /* its number among the queries */
    uint32_t excluded; /* its number in the index, or NONE */
    double limit;      /* no match is wanted past this distance */
    float bound_limit; /* the same, as bounds are compared with it */
    ogrsim_status status;
    struct heap nodes, slots; /* waiting to be opened, and to be scored */
    uint64_t *near;           /* slot and number of each feature in reach, if they are few */
    size_t near_count, near_capacity;
    bool listed;

    struct form form;        /* of the query */
    struct hashing *hashing; /* the working memory of find_by_hash() */
};

/** `finder` starts zeroed. Whether it fails or not, end with finder_free(). */
bool finder_create(struct finder *finder, const struct plan *plan);
void finder_free(struct finder *finder);

/** Fills `hits` with the best `k`. A failure has no message: it is a lack of memory, or damage. */
ogrsim_status finder_run(struct finder *finder, uint32_t query, size_t k);

/* For the methods. After a failure, `status` is set and the limits admit nothing. */

void finder_fail(struct finder *finder, ogrsim_status status);

/** Scores a slot, and offers those of its features that may match. */
void finder_try(struct finder *finder, uint32_t id);

void find_by_scan(struct finder *finder);
void find_in_tree(struct finder *finder);
void find_by_hash(struct finder *finder);
void hashing_destroy(struct hashing *hashing);

/** Queues the slots of a leaf that are in `mask` and whose bound is within the limit. */
void finder_queue_leaf(struct finder *finder, uint32_t leaf, uint64_t mask);
/** Scores queued slots, least bound first, while one may still be wanted. Empties the queue. */
void finder_try_queued(struct finder *finder);

#endif
