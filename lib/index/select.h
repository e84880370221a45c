/* Picks features of an index by an SQL condition or by a box. */
#ifndef OGRSIM_INDEX_SELECT_H
#define OGRSIM_INDEX_SELECT_H

#include "index/index.h"

/* `chosen` has a flag for each number. Each function clears those that fail its test. */

/** A flag for each feature, all set, for free(). NULL if memory runs out. */
bool *selection_create(const ogrsim_index *index);

/** The condition, in OGR SQL, is the value of the option `id`. */
ogrsim_status select_where(const ogrsim_index *index, const ogrsim_options *options,
                           enum option_id id, bool *chosen, ogrsim_error *error);

/** Keeps features whose geometry meets `box`. Only those on its edge are decoded. */
ogrsim_status select_box(const ogrsim_index *index, const OGREnvelope *box, bool *chosen,
                         ogrsim_error *error);

#endif
