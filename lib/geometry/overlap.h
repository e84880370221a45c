/* The area that two polygons share, with no overlay.
 *
 * With shells anticlockwise and holes clockwise, and s = 1 for an edge that runs towards +x and
 * -1 for one that runs back,
 *
 *     area(P ∩ Q) = -1/2 Σ_e∈P Σ_f∈Q s_e s_f ∫ |y_e(x) - y_f(x)| dx
 *
 * over the x-range that e and f share. The sum is continuous in every coordinate, so shared edges,
 * touching corners, holes and parts need no special case. Both polygons must be valid. */
#ifndef OGRSIM_GEOMETRY_OVERLAP_H
#define OGRSIM_GEOMETRY_OVERLAP_H

#include "geometry/overlap_kernel.h"
#include "geometry/shape.h"

/** One polygon, cut into vertical slabs that each list the edges in them, so that an edge of
 *  another polygon meets only the few that share its x-range. A zeroed one is ready to prepare. */
struct overlap {
    struct outline outline;
    double *walls;         /* slab_count + 1, rising */
    uint32_t *first_block; /* slab_count + 1 */
    struct edge_block *blocks;
    uint64_t *scratch;
    size_t slab_count;
    size_t wall_capacity, first_block_capacity, block_capacity, scratch_capacity;
    overlap_kernel kernel;
};

/** `outline` must outlive its use. Like the next, it returns false if memory runs out. */
bool overlap_prepare(struct overlap *overlap, const struct outline *outline);

/** The area shared with `other` once that is moved east by `shift`. */
bool overlap_area(const struct overlap *overlap, const struct outline *other, double shift,
                  double *area);

void overlap_free(struct overlap *overlap);

/** The same area in O(n log² n + crossings) time whatever the shapes. overlap_area() falls back
 *  on it where slabs do not thin the edges out, as in a comb. */
bool overlap_area_nested(const struct outline *first, const struct outline *second, double shift,
                         double *area);

#endif
