#include "metrics/pointset/spacings.h"

#include <string.h>

#include "metrics/pointset/cells.h"

enum { MOST_FILTERED_POINTS = 2048, MOST_WORDS = 1 << 21 };

/* Three bits of one word. */
static inline uint64_t *find_bits(const struct spacings *spacings, uint64_t key, uint64_t *mask)
{
    uint64_t hash = cell_hash(key), one = 1;
    *mask = one << (hash >> 20 & 63) | one << (hash >> 26 & 63) | one << (hash >> 32 & 63);
    return &spacings->words[hash >> (64 - spacings->bits)];
}

static void add_step(struct spacings *spacings, struct point step)
{
    uint64_t keys[NEAR_CELLS], mask;
    cells_near(step, spacings->scale, keys);
    for (int i = 0; i < NEAR_CELLS; i++) {
        uint64_t *word = find_bits(spacings, keys[i], &mask);
        *word |= mask;
    }
}

bool spacings_aim(struct spacings *spacings, struct point_set query, double reach)
{
    spacings->bits = 0;
    if (query.count > MOST_FILTERED_POINTS)
        return true;
    unsigned bits = bits_for(smaller((size_t)query.count * query.count, MOST_WORDS), 6);
    if (!RESERVE(spacings->words, spacings->capacity, (size_t)1 << bits))
        return false;
    memset(spacings->words, 0, sizeof(uint64_t) << bits);
    spacings->bits = bits;
    /* Each end of a step may be off by the reach. */
    spacings->scale = cell_scale(2 * reach);
    for (uint32_t to = 1; to < query.count; to++) {
        for (uint32_t from = 0; from < to; from++) {
            struct point step = point_minus(query.points[to], query.points[from]);
            add_step(spacings, step);
            /* Steps of the match never run west, so only a steep one can meet its reverse. */
            if (step.x <= 2.01 * reach)
                add_step(spacings, (struct point){-step.x, -step.y});
        }
    }
    return true;
}

static bool steps_from_earlier(const struct spacings *spacings, const struct point *points,
                               uint32_t first, uint32_t to)
{
    bool found = false;
    for (uint32_t from = first; from < to; from++) {
        uint64_t mask, key = cell_of(point_minus(points[to], points[from]), spacings->scale);
        const uint64_t *word = find_bits(spacings, key, &mask);
        found |= (*word & mask) == mask;
    }
    return found;
}

/* The match is cut into groups, fewer than the points wanted. In each, all but the first point that
 * pairs must lie a known step from an earlier one. */
bool spacings_allow(const struct spacings *spacings, struct point_set match, uint32_t wanted)
{
    if (spacings->bits == 0 || wanted < 2)
        return true;
    uint32_t size = (uint32_t)divide_up(match.count, larger(wanted * 2 / 3, 1));
    uint32_t possible = match.count, counted = 0;
    for (uint32_t first = 0; first < match.count; first += size) {
        counted++;
        for (uint32_t to = first + 1; to < smaller(first + size, match.count); to++) {
            bool stepped = steps_from_earlier(spacings, match.points, first, to);
            counted += stepped;
            possible -= !stepped;
        }
        if (possible < wanted || counted >= wanted)
            break;
    }
    return possible >= wanted;
}
