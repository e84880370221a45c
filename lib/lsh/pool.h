/* Deals a pool of hashes out to the keys, so that many long keys cost only the pool. Keys then
 * share hashes, which the calibration takes into account. */
#ifndef OGRSIM_LSH_POOL_H
#define OGRSIM_LSH_POOL_H

#include "lsh/family.h"

struct pool {
    uint32_t size;
    uint32_t *values; /* for the family to fill */
    uint32_t *picks;  /* by value of a clone: its place in the pool */
};

/** The `fit` of a family whose one parameter is the size of its pool. Where the user gives both
 *  the tables and the length, keys share no hash, as in the papers; so also for a parameter of 0.
 */
bool pool_fit(const struct measure *measure, const struct lsh_sample *sample,
              struct lsh_setup *setup);

/** Whether it fails or not, end with pool_free(). */
bool pool_open(struct pool *pool, const struct lsh_setup *setup);
void pool_free(struct pool *pool);

/** Adds a clone of the pool's values. False as for lsh_add_clone(). */
bool pool_deal(const struct pool *pool, struct lsh_clones *out);

#endif
