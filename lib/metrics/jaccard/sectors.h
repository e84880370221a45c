/* The sketch of a centred polygon: its area in each of 32 equal sectors about the origin.
 *
 * Two polygons share at most the lesser of their areas in each sector, so
 * similarity ≤ Σ min(a, b) / Σ max(a, b). That needs no grid, and serves any size of shape. */
#ifndef OGRSIM_METRICS_JACCARD_SECTORS_H
#define OGRSIM_METRICS_JACCARD_SECTORS_H

#include "geometry/shape.h"

enum {
    SECTORS = 32,
    SECTOR_DIMENSIONS = SECTORS + 1, /* the last float is the whole area */
    SECTOR_LEAF = 64
};

/** Sector 0 starts at the +x axis, and they follow anticlockwise. */
void sectors_measure(const struct outline *outline, double areas[SECTORS]);

/** The same, each with the integral of r² / 2 over that area. */
void sectors_measure_moments(const struct outline *outline, double sums[SECTORS][2]);

/** The unit vector at which each starts. */
extern const struct point sector_rays[SECTORS];

/** The same for any `count` of such rays that is SECTORS times a power of two. */
void sectors_measure_finely(const struct outline *outline, const struct point *rays, unsigned count,
                            double *areas);

enum { RINGS = 8 };

/** The same, with RINGS areas for each ray: those within the circles whose r² / 2 are `levels`. */
typedef void (*rings_func)(const struct outline *outline, const struct point *rays, unsigned count,
                           const double *levels, double *areas);

/** The fastest that this processor runs. */
rings_func sectors_choose_rings(void);

/** Each area is a byte: its height in steps above the floor of the leaf's box. The bytes lie
 *  eight to a sketch and four sketches to a row, as a sum of absolute differences wants them. */
struct sector_leaf {
    float areas[SECTOR_LEAF];
    uint8_t codes[SECTOR_LEAF / 4][SECTORS / 8][4][8];
};

void sectors_pack(const float *const *sketches, size_t count, const float *box,
                  struct sector_leaf *leaf);

/** For the shape at `place` in a leaf: areas that those of its sectors do not pass. */
void sectors_unpack(const float *box, const struct sector_leaf *leaf, size_t place, float step,
                    float areas[SECTORS]);
/** What one unit of a byte is worth in the leaf with this box. */
float sectors_step(const float *box);

struct sector_query {
    float sketch[SECTOR_DIMENSIONS];
    float slack; /* taken off every bound, for rounding */
};

/** As in struct matcher. */
struct sector_kernels {
    void (*bound_boxes)(const struct sector_query *query, const float *boxes, size_t count,
                        float *bounds);
    uint64_t (*bound_leaf)(const struct sector_query *query, const float *box,
                           const struct sector_leaf *leaf, float limit, float *bounds);
};

/** The fastest that this processor runs. */
struct sector_kernels sector_kernels_choose(void);

#endif
