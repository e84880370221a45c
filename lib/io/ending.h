/* Sources that end early, in the formats whose drivers do not notice. */
#ifndef OGRSIM_IO_ENDING_H
#define OGRSIM_IO_ENDING_H

#include <gdal.h>

#include "core/report.h"

/** Fails if the file `path` of `dataset` is cut short. Sets *sequence if it holds a sequence of
 *  GeoJSON texts, of which its driver would read only the first. */
ogrsim_status ending_check_file(GDALDatasetH dataset, const char *path, const char *name,
                                const struct reporter *reporter, bool *sequence,
                                ogrsim_error *error);

/** Call it after the last feature. `read` is their count, or -1 if some were filtered out. */
ogrsim_status ending_check_count(GDALDatasetH dataset, int64_t read, const char *name,
                                 ogrsim_error *error);

#endif
