/* Area overlap: 1 - intersection / union. What its matchers share. */
#ifndef OGRSIM_METRICS_JACCARD_JACCARD_H
#define OGRSIM_METRICS_JACCARD_JACCARD_H

#include "geometry/overlap.h"
#include "metrics/metric.h"

extern const struct matcher jaccard_centred, jaccard_in_place;

/** A form, as read. */
struct region {
    double area;
    struct outline outline;
};

void region_encode(const struct shape *shape, struct buffer *out);
bool region_accepts(struct form form);
struct region region_of(struct form form);

/** How far rounding in the overlap sum could move a distance from this query. */
double region_noise(const struct region *region);

/** Scores two regions that share `shared` of area. */
void jaccard_score(const struct region *query, const struct region *match, double shared,
                   ogrsim_score *score);

double jaccard_distance_at(const void *probe, double similarity);

#endif
