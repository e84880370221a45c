/* Reads the -fields of features as numbers. */
#ifndef OGRSIM_INDEX_PROFILE_H
#define OGRSIM_INDEX_PROFILE_H

#include "index/index.h"

/** One thread's tools. */
struct profile {
    OGRFeatureH feature;
    int *to;        /* for each field of the index, its place among the values, or -1 */
    double *values; /* NaN for NULL, and for what is no number */
};

/** `profile` starts zeroed. With no -fields in the measure, this and the next do nothing. */
ogrsim_status profile_open(struct profile *profile, const ogrsim_index *index, ogrsim_error *error);
/** Fails with no message. */
ogrsim_status profile_read(struct profile *profile, const ogrsim_index *index, uint32_t number);
void profile_close(struct profile *profile);

#endif
