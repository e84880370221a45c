/* A measure, to and from options. */
#ifndef OGRSIM_METRICS_MEASURE_H
#define OGRSIM_METRICS_MEASURE_H

#include "core/options.h"
#include "metrics/metric.h"

struct ignore_text {
    char text[64];
};

/** As -ignore takes it: "position,size" or "none". */
struct ignore_text ignore_to_text(unsigned ignore);

ogrsim_status measure_from_options(struct measure *measure, const ogrsim_options *options,
                                   ogrsim_error *error);

/** Fails if a measure option is given and differs from the measure of the index `name`. */
ogrsim_status measure_check_options(const struct measure *measure, OGRSpatialReferenceH crs,
                                    const char *name, const ogrsim_options *options,
                                    ogrsim_error *error);

/** Lists the options that make this measure, as a GDAL list of NAME=VALUE for CSLDestroy(). */
char **measure_to_pairs(const struct measure *measure);

#endif
