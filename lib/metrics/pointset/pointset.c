#include "metrics/metric.h"

static const struct matcher *choose_matcher(unsigned ignore)
{
    (void)ignore;
    return NULL;
}

const struct metric metric_pointset = {.name = "pointset",
                                       .takes = KIND_POINT,
                                       .matcher = choose_matcher,
                                       .rule = "it has no matcher"};
