/* The poses in which a polygon is hashed for overlap. A stored one has a single pose. Where the
 * measure ignores rotation, that lies along its principal axis, and a query tries turns of its
 * own; where it ignores mirror, a query tries each pose reflected too. */
#ifndef OGRSIM_LSH_POSES_H
#define OGRSIM_LSH_POSES_H

#include "lsh/family.h"
#include "metrics/jaccard/jaccard.h"

/** A zeroed one is ready to be aimed, and may be aimed again. */
struct poses {
    struct region region;
    size_t count, turns;
    double angle;
    struct point *points;
    size_t capacity;
};

/** Sets `count`, for a form of -metric jaccard. */
void poses_aim(struct poses *poses, const struct measure *measure, struct form form,
               enum lsh_role role);
/** The result lasts until the next call. Its rings keep their sense. False if memory runs out. */
bool poses_take(struct poses *poses, size_t pose, struct region *out);
void poses_free(struct poses *poses);

#endif
