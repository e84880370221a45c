/* A folder of indexes as one index. */
#ifndef OGRSIM_INDEX_FOLDER_H
#define OGRSIM_INDEX_FOLDER_H

#include "index/index.h"

/** The names of the indexes in `path`, for CSLDestroy(). NULL if it is no folder, or has none. */
char **folder_list(const char *path);
/** Joins the open indexes in `folder->shards`: puts them in order, checks that they belong
 *  together, and numbers their features. */
ogrsim_status folder_join(ogrsim_index *folder, ogrsim_error *error);

#endif
