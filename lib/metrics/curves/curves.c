#include "metrics/metric.h"

static const struct matcher *choose_matcher(unsigned ignore)
{
    (void)ignore;
    return NULL;
}

const struct metric metric_frechet = {
    .name = "frechet", .takes = KIND_LINE, .matcher = choose_matcher, .rule = "it has no matcher"};

const struct metric metric_dtw = {
    .name = "dtw", .takes = KIND_LINE, .matcher = choose_matcher, .rule = "it has no matcher"};
