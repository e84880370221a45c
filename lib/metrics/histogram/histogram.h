/* Weighted Jaccard distance between the -fields of two features: 1 - Σ min / Σ max. */
#ifndef OGRSIM_METRICS_HISTOGRAM_HISTOGRAM_H
#define OGRSIM_METRICS_HISTOGRAM_HISTOGRAM_H

#include "metrics/metric.h"

/** A form is a double for each field. They sum to 1 if size is ignored. */
static inline const double *histogram_values(struct form form)
{
    return (const void *)form.data;
}

#endif
