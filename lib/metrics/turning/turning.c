#include "metrics/metric.h"

static const struct matcher *choose_matcher(unsigned ignore)
{
    (void)ignore;
    return NULL;
}

const struct metric metric_turning = {.name = "turning",
                                      .takes = KIND_POLYGON,
                                      .matcher = choose_matcher,
                                      .rule = "it has no matcher"};

const struct metric metric_turning_l1 = {.name = "turning-l1",
                                         .takes = KIND_POLYGON,
                                         .matcher = choose_matcher,
                                         .rule = "it has no matcher"};
