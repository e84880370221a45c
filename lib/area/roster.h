/* The features that the options choose, in the groups that they ask for. */
#ifndef OGRSIM_AREA_ROSTER_H
#define OGRSIM_AREA_ROSTER_H

#include "core/options.h"
#include "index/index.h"

struct roster {
    const ogrsim_index *index;
    uint32_t *numbers; /* group by group, and rising within each */
    size_t *starts;    /* by group, into `numbers`; and one more */
    size_t count, group_count;
    /* Under -group_by: */
    OGRFeatureH value; /* with that field alone */
    int *to;
};

/** Groups follow their values, with NULL first. With no -group_by there is one, even if it is
 *  empty. `roster` starts zeroed, and ends with roster_close() whether this fails or not. */
ogrsim_status roster_open(struct roster *roster, const ogrsim_index *index,
                          const ogrsim_options *options, ogrsim_error *error);
void roster_close(struct roster *roster);

/** Under -group_by, sets the first field of `feature` to a group's value. */
ogrsim_status roster_read_value(const struct roster *roster, size_t group, OGRFeatureH feature,
                                ogrsim_error *error);

#endif
