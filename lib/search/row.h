/* A row of a result, with what is needed to find its features. */
#ifndef OGRSIM_SEARCH_ROW_H
#define OGRSIM_SEARCH_ROW_H

#include "ogrsim.h"

struct row {
    ogrsim_row shown;
    uint32_t query, match; /* their numbers, or NONE for a side that the row lacks */
};

#endif
