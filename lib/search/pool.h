/* The features that may match, and the branches of each tree that hold any. A whole-layer job
 * takes features out of its own pool as it goes. */
#ifndef OGRSIM_SEARCH_POOL_H
#define OGRSIM_SEARCH_POOL_H

#include "index/index.h"

struct pool {
    const ogrsim_index *index;
    bool *holds;       /* by number */
    uint32_t **lowest; /* by shard and node: the least number held under it, or NONE */
    uint32_t *passed;  /* by slot, through all shards: how many of its first members are gone */
};

/** `pool` starts zeroed, and ends with pool_close(). `allowed` is by number, or NULL for all. */
ogrsim_status pool_open(struct pool *pool, const ogrsim_index *index, const bool *allowed,
                        ogrsim_error *error);
void pool_close(struct pool *pool);

/* Each returns false if the index is damaged. */
bool pool_take(struct pool *pool, uint32_t number);
bool pool_give(struct pool *pool, uint32_t number);

#endif
