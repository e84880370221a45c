/* Bounds on the overlap at any angle, from the sector areas of sectors.h.
 *
 * The query's sectors are measured at thousands of angles. For a range of angles, the match shares
 * at most Σ min(its sector, the most that the query's holds in that range), and only a range that
 * could share enough is divided. The tree uses the sizes of the sectors' first harmonics, which a
 * turn hardly changes: two shapes differ in area by at least as much as any of those differ. */
#ifndef OGRSIM_METRICS_JACCARD_DIAL_H
#define OGRSIM_METRICS_JACCARD_DIAL_H

#include "metrics/jaccard/jaccard.h"
#include "metrics/jaccard/sectors.h"

enum {
    HARMONICS = 8, /* the first is the area */
    DIAL_DIMENSIONS = HARMONICS + SECTORS,
    DIAL_LEAF = 32,
    DIAL_SPLIT = 16,                               /* parts of a range */
    DIAL_STEPS = SECTORS * DIAL_SPLIT * DIAL_SPLIT /* the finest ranges in a turn */
};

/** The harmonics, then the sectors. */
void dial_sketch(const struct region *region, float sketch[DIAL_DIMENSIONS]);

struct dial_leaf {
    float harmonics[HARMONICS][DIAL_LEAF];
    uint16_t shares[DIAL_LEAF][SECTORS]; /* of the area, rounded up */
};

void dial_pack(const float *const *sketches, size_t count, struct dial_leaf *leaf);

struct dial {
    float area, slack; /* as in struct sector_query */
    float drift;       /* the most that the shared area can pass its bound between two steps */
    float least[HARMONICS], most[HARMONICS];
    /* The most that a sector holds while it starts in each range, for two turns. */
    int16_t coarse[2 * SECTORS], middle[2 * SECTORS * DIAL_SPLIT], fine[2 * DIAL_STEPS];
    int (*search)(const struct dial *dial, const uint16_t *shares, float scale, bool mirrored,
                  int enough);
    struct point rays[DIAL_STEPS];
    double sums[2 * DIAL_STEPS + 1]; /* the area up to each ray */
};

/** Once, before the rest. */
void dial_init(struct dial *dial);
void dial_aim(struct dial *dial, const struct region *query);

/** As in struct matcher. With `mirror`, they also hold for the reflection of each shape. */
void dial_bound_boxes(const struct dial *dial, const float *boxes, size_t count, float *bounds);
uint64_t dial_bound_leaf(const struct dial *dial, const struct dial_leaf *leaf, bool mirror,
                         float limit, float *bounds);

/** Whether a sketch, or else its reflection, could come within `limit`. */
bool dial_admits(const struct dial *dial, const float sketch[DIAL_DIMENSIONS], bool mirrored,
                 float limit);

#endif
