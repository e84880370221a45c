/* The best traversal of two lines: a walk along both that never steps back. Its cost is the
 * greatest distance between two paired vertices (the discrete Fréchet distance), or the sum of
 * them all (dynamic time warping). See Driemel and Silvestri, "Locality-Sensitive Hashing of
 * Curves". */
#ifndef OGRSIM_METRICS_CURVES_TRAVERSAL_H
#define OGRSIM_METRICS_CURVES_TRAVERSAL_H

#include "metrics/curves/curve.h"

struct traversal {
    bool summed, vectors;
    /** `against` is stored from its last vertex to its first, so that both lines are read upwards
     *  along a diagonal. Both have all three axes. */
    struct curve against, along;
    /** For a sum, by stored vertex: what the later vertices add at least. The two add up. */
    const double *against_rest, *along_rest;
    double *scratch; /* traversal_scratch() doubles */
};

static inline size_t traversal_scratch(size_t along_count)
{
    return 3 * (along_count + 1 + CURVE_OVERRUN);
}

/** The least cost in metres, or perhaps infinity if that is over `limit`. Its bits depend on
 * neither the limit nor the kernel. */
double traversal_cost(const struct traversal *traversal, double limit);

#endif
