/* Scores with their rounding noise removed, so that equal pairs tie and thresholds include. */
#ifndef OGRSIM_METRICS_SCORE_H
#define OGRSIM_METRICS_SCORE_H

#include "core/numeric.h"
#include "ogrsim.h"

/** A value from 0 to 1 at twelve decimals. Within 1e-9 of either end it is that end. */
static inline double share_rounded(double share)
{
    if (!(share > 1e-9))
        return 0;
    return share >= 1 - 1e-9 ? 1 : (double)(int64_t)(share * 1e12 + 0.5) / 1e12;
}

/** For a metric whose distance is 1 - similarity. */
static inline void score_share(ogrsim_score *score, double similarity)
{
    score->similarity = share_rounded(similarity);
    score->distance = (double)(int64_t)((1 - score->similarity) * 1e12 + 0.5) / 1e12;
}

#endif
