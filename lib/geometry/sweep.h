/* Validity in O(n log n) time whatever the shape, after Shamos and Hoey, "Geometric Intersection
 * Problems". A line sweeps east, and keeps the edges that it cuts in order of height. If any two
 * edges meet, then two that meet are neighbours in that order first. */
#ifndef OGRSIM_GEOMETRY_SWEEP_H
#define OGRSIM_GEOMETRY_SWEEP_H

#include "geometry/edge_tree.h"

/** True only if no ring touches itself or another, each hole lies directly in its own shell, and
 *  no shell lies directly in a shell. Rings may run either way. It is also false if rounding
 *  leaves a doubt, or if memory runs out, which sets the shape's `out_of_memory`. */
bool sweep_proves_valid(struct shape *shape);

/** As edge_tree_contacts(), for the shapes at which that gives up. Edges that may meet are set
 * aside and tried against all, so it is false if they are many, and as above. */
bool sweep_contacts(struct shape *shape, contact_func visit, void *context);

#endif
