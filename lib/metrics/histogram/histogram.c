#include "metrics/metric.h"

static const struct matcher *choose_matcher(unsigned ignore)
{
    (void)ignore;
    return NULL;
}

const struct metric metric_histogram = {.name = "histogram",
                                        .takes = KIND_OTHER,
                                        .matcher = choose_matcher,
                                        .rule = "it has no matcher"};
