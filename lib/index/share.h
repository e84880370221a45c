/* -shard I/N: a share is a run of a source's features, in the order of reading. */
#ifndef OGRSIM_INDEX_SHARE_H
#define OGRSIM_INDEX_SHARE_H

#include "core/options.h"
#include "index/index.h"

enum { MOST_SHARES = 100000 };

/** Sets the number, the count and the recipe. `source` is a path, or NULL for a caller's layer. */
ogrsim_status share_from_options(struct share *share, const char *source,
                                 const ogrsim_options *options, ogrsim_error *error);
/** Folds bytes into a fingerprint. */
uint64_t fingerprint_add(uint64_t fingerprint, const void *bytes, size_t size);

/** Moves the shares of each source together and into order, and fails if one is missing or
 *  repeated. Whole indexes, and the sources among themselves, keep their order. */
ogrsim_status shares_arrange(struct shard *shards, uint32_t count, ogrsim_error *error);

#endif
