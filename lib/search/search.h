/* The search handle. */
#ifndef OGRSIM_SEARCH_SEARCH_H
#define OGRSIM_SEARCH_SEARCH_H

#include "io/result.h"
#include "search/stream.h"

struct ogrsim_search {
    ogrsim_options *options;
    struct reporter reporter;
    struct plan plan;
    struct stream *stream;
    const struct answer *answer; /* of the current query */
    size_t next_hit;
    struct row row;
    bool on_row;
    struct result *result; /* turns rows into features; made when first needed */
    ogrsim_stats stats;
};

/** Makes `result` if there is none yet. */
ogrsim_status search_open_result(ogrsim_search *search, ogrsim_error *error);

void search_summarize(const ogrsim_search *search);

#endif
