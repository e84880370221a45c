/* Range-efficient consistent sampling, after Gudmundsson and Pagh, "Range-efficient consistent
 * sampling and locality-sensitive hashing for polygons", Lemmas 3 and 4.
 *
 * The paper walks the integer convex hull under a line. Its edges are the convergents of the line's
 * slope, so Euclid's algorithm gives the same points with no geometry. */
#ifndef OGRSIM_LSH_CONSISTENT_GRID_H
#define OGRSIM_LSH_CONSISTENT_GRID_H

#include <stdbool.h>
#include <stdint.h>

/** 2³¹ - 1. */
#define GRID_PRIME 2147483647U

/** h(x) = (slope x + start) mod prime. Both are below the prime, which is at most GRID_PRIME.
 *
 *  In the plane it stands for the points with y = h(x). Those are the zeros of (ax + by + c) mod
 *  prime, where slope = -a / b and start = -c / b. */
struct linear_hash {
    uint32_t slope, start, prime;
};

/** One of the 2-independent family over GRID_PRIME, from well mixed bits. */
static inline struct linear_hash linear_hash_of(uint64_t bits)
{
    return (struct linear_hash){(uint32_t)((bits >> 32) * GRID_PRIME >> 32),
                                (uint32_t)((bits & UINT32_MAX) * GRID_PRIME >> 32), GRID_PRIME};
}

/** From `first` up to, but not including, `end`, which is at most the prime. */
struct interval {
    uint32_t first, end;
};

struct grid_point {
    uint32_t x, y;
};

/** The least h(x) in an interval that is not empty, and the first x that has it. It takes time
 *  logarithmic in the length. */
struct grid_point interval_minimum(struct linear_hash hash, struct interval xs);

/** Adding `run` to x moves h(x) by `rise`, in a direction that the context gives. */
struct stride {
    uint32_t run, rise;
};

/** Lists the points (x, h(x)) of a rectangle by rising x: the first in logarithmic time, and each
 *  other in constant time. */
struct rectangle_sample {
    uint32_t x, end;
    uint32_t y, south, height; /* y counts from `south` */
    struct stride up, down;    /* the shortest that move by less than `height` */
};

struct rectangle_sample rectangle_sample(struct linear_hash hash, struct interval xs,
                                         struct interval ys);

/** False after the last. By the three-gap theorem, the next point is one stride away, or both. */
static inline bool rectangle_next(struct rectangle_sample *sample, struct grid_point *point)
{
    if (sample->x >= sample->end)
        return false;
    *point = (struct grid_point){sample->x, sample->south + sample->y};
    /* Masks, as the choice is too irregular for a branch predictor. */
    uint32_t down = -(uint32_t)(sample->y + sample->up.rise >= sample->height);
    uint32_t up = ~down | -(uint32_t)(sample->y < sample->down.rise);
    sample->x += (sample->up.run & up) + (sample->down.run & down);
    sample->y += (sample->up.rise & up) - (sample->down.rise & down);
    return true;
}

#endif
