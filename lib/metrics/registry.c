#include "metrics/jaccard/jaccard.h"
#include "metrics/metric.h"

static const struct metric *const metrics[] = {&metric_jaccard};

const struct metric *metric_at(size_t position)
{
    return position < COUNT_OF(metrics) ? metrics[position] : NULL;
}
