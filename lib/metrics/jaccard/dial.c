#include "metrics/jaccard/dial.h"

#include <string.h>

#include "core/cpu.h"
#include "metrics/jaccard/spokes.h"

enum {
    SECTOR_STEPS = DIAL_STEPS / SECTORS,
    /* The query's area in the units of its tables. A range holds at most twice that in all, so
     * sums fit in 16 bits. */
    WHOLE = 30000,
    HARMONIC_STRIDE = 8 /* steps between the angles at which the query's harmonics are taken */
};

static void find_harmonics(const double areas[SECTORS], float harmonics[HARMONICS])
{
    for (unsigned k = 1; k < HARMONICS; k++) {
        struct point sum = {0, 0};
        for (unsigned s = 0; s < SECTORS / 2; s++) {
            double both = areas[s] + (k % 2 ? -1 : 1) * areas[s + SECTORS / 2];
            sum.x += both * sector_rays[k * s % SECTORS].x;
            sum.y += both * sector_rays[k * s % SECTORS].y;
        }
        harmonics[k] = (float)sqrt(2 * level_of(sum));
    }
}

void dial_sketch(const struct region *region, float sketch[DIAL_DIMENSIONS])
{
    double areas[SECTORS];
    sectors_measure(&region->outline, areas);
    sketch[0] = (float)region->area;
    find_harmonics(areas, sketch);
    for (int s = 0; s < SECTORS; s++)
        sketch[HARMONICS + s] = (float)areas[s];
}

static void find_shares(const float *sketch, uint16_t shares[SECTORS])
{
    for (int s = 0; s < SECTORS; s++)
        shares[s] = (uint16_t)lesserf(
            greaterf(sketch[HARMONICS + s] / sketch[0] * UINT16_MAX, 0) + 1, UINT16_MAX);
}

void dial_pack(const float *const *sketches, size_t count, struct dial_leaf *leaf)
{
    for (size_t i = 0; i < count; i++) {
        for (int k = 0; k < HARMONICS; k++)
            leaf->harmonics[k][i] = sketches[i][k];
        find_shares(sketches[i], leaf->shares[i]);
    }
}

/* What the match could share in each of 16 ranges in a row. Returns the most. */
__attribute__((always_inline)) static inline int bound_ranges(const int16_t match[SECTORS],
                                                              const int16_t *table, size_t stride,
                                                              uint16_t out[DIAL_SPLIT])
{
    uint16_t sums[DIAL_SPLIT] = {0}, most = 0;
    for (size_t s = 0; s < SECTORS; s++) {
#pragma GCC unroll 1
        for (size_t i = 0; i < DIAL_SPLIT; i++) {
            int16_t own = table[s * stride + i];
            own = own < match[s] ? own : match[s];
            sums[i] = (uint16_t)(sums[i] + own);
        }
    }
#pragma GCC unroll 1
    for (size_t i = 0; i < DIAL_SPLIT; i++)
        most = sums[i] > most ? sums[i] : most;
    memcpy(out, sums, sizeof sums);
    return most;
}

/* The most shared at any step, or `enough` if that is more. */
__attribute__((always_inline)) static inline int
search_with(const struct dial *dial, const uint16_t *shares, float scale, bool mirrored, int enough)
{
    int16_t straight[SECTORS], reversed[SECTORS];
    for (int s = 0; s < SECTORS; s++)
        straight[s] = (int16_t)lesserf(greaterf(shares[s] * scale, 0) + 1, INT16_MAX);
    for (int s = 0; mirrored && s < SECTORS; s++)
        reversed[s] = straight[SECTORS - 1 - s];
    const int16_t *match = mirrored ? reversed : straight;
    uint16_t coarse[SECTORS], middle[DIAL_SPLIT], fine[DIAL_SPLIT];
    for (size_t i = 0; i < SECTORS; i += DIAL_SPLIT)
        bound_ranges(match, dial->coarse + i, 1, coarse + i);
    for (size_t i = 0; i < SECTORS; i++) {
        if (coarse[i] <= enough ||
            bound_ranges(match, dial->middle + i * DIAL_SPLIT, DIAL_SPLIT, middle) <= enough)
            continue;
        for (size_t j = 0; j < DIAL_SPLIT; j++) {
            if (middle[j] <= enough)
                continue;
            const int16_t *table = dial->fine + (i * DIAL_SPLIT + j) * DIAL_SPLIT;
            int most = bound_ranges(match, table, SECTOR_STEPS, fine);
            enough = most > enough ? most : enough;
        }
    }
    return enough;
}

static int search_plain(const struct dial *dial, const uint16_t *shares, float scale, bool mirrored,
                        int enough)
{
    return search_with(dial, shares, scale, mirrored, enough);
}

#ifdef OGRSIM_AVX2
TARGET_AVX2 static int search_avx2(const struct dial *dial, const uint16_t *shares, float scale,
                                   bool mirrored, int enough)
{
    return search_with(dial, shares, scale, mirrored, enough);
}
#endif

void dial_init(struct dial *dial)
{
    for (int i = 0; i < SECTOR_STEPS; i++) {
        struct point turn = {cos(2 * PI * i / DIAL_STEPS), sin(2 * PI * i / DIAL_STEPS)};
        for (int s = 0; s < SECTORS; s++)
            dial->rays[s * SECTOR_STEPS + i] = point_turned(sector_rays[s], turn);
    }
    dial->search = search_plain;
#ifdef OGRSIM_AVX2
    if (cpu_has_avx2())
        dial->search = search_avx2;
#endif
}

static double sector_at(const struct dial *dial, size_t step)
{
    return dial->sums[step + SECTOR_STEPS] - dial->sums[step];
}

/* Fills the second turn of a table, and gives the next coarser one its first. */
static void coarsen(int16_t *table, size_t count, int16_t *coarser)
{
    memcpy(table + count, table, count * sizeof *table);
    for (size_t i = 0; coarser && i < count / DIAL_SPLIT; i++) {
        int16_t most = 0;
        for (size_t j = i * DIAL_SPLIT; j < (i + 1) * DIAL_SPLIT; j++)
            most = table[j] > most ? table[j] : most;
        coarser[i] = most;
    }
}

static void fill_tables(struct dial *dial, double area)
{
    double scale = WHOLE / area;
    for (size_t step = 0; step < DIAL_STEPS; step++)
        dial->fine[step] = (int16_t)clamp(sector_at(dial, step) * scale + 1, 0, INT16_MAX);
    coarsen(dial->fine, DIAL_STEPS, dial->middle);
    coarsen(dial->middle, DIAL_STEPS / DIAL_SPLIT, dial->coarse);
    coarsen(dial->coarse, SECTORS, NULL);
}

/* The most area that changes sector in a turn of under one step. It is at most what lies within a
 * step of the walls, and at most what the outline sweeps. */
static double find_drift(const struct dial *dial, const struct outline *outline)
{
    double by_walls = 0, climb = 0;
    for (size_t step = 0; step < SECTOR_STEPS; step++) {
        double sum = 0;
        for (size_t at = step; at < DIAL_STEPS; at += SECTOR_STEPS)
            sum += dial->sums[at + 1] - dial->sums[at];
        by_walls = greater(sum, by_walls);
    }
    for (uint32_t path = 0; path < outline->path_count; path++) {
        for (uint32_t i = path_start(outline->ends, path) + 1; i < outline->ends[path]; i++) {
            struct point from = outline->points[i - 1], to = outline->points[i];
            climb += level_of(from) + level_of(to) - 2 * nearest_level(from, to);
        }
    }
    return lesser(by_walls, climb / 2 * (PI / DIAL_STEPS));
}

/* A turn by a whole sector leaves the harmonics as they are. Under one, they change as the sectors
 * do, but for the part of that which a turn of the harmonic itself accounts for. */
static void find_harmonic_ranges(struct dial *dial)
{
    double areas[SECTORS], spread = 0;
    for (size_t step = 0; step < SECTOR_STEPS; step += HARMONIC_STRIDE) {
        float harmonics[HARMONICS] = {dial->area};
        for (size_t s = 0; s < SECTORS; s++)
            areas[s] = sector_at(dial, s * SECTOR_STEPS + step);
        find_harmonics(areas, harmonics);
        for (int k = 0; k < HARMONICS; k++) {
            dial->least[k] = step ? lesserf(harmonics[k], dial->least[k]) : harmonics[k];
            dial->most[k] = step ? greaterf(harmonics[k], dial->most[k]) : harmonics[k];
        }
        for (size_t end = step; end < step + HARMONIC_STRIDE; end += HARMONIC_STRIDE / 2) {
            double moved = 0;
            for (size_t at = end; at < DIAL_STEPS; at += SECTOR_STEPS)
                moved += dial->sums[at + HARMONIC_STRIDE / 2] - dial->sums[at];
            spread = greater(moved, spread);
        }
    }
    /* Area that moves to the next sector turns its term by k sectors. */
    for (int k = 1; k < HARMONICS; k++) {
        double change =
            lesser(spread * 2 * sin(PI * k / SECTORS), 2.0 * dial->drift * (HARMONIC_STRIDE + 1));
        dial->least[k] -= (float)change;
        dial->most[k] += (float)change;
    }
}

void dial_aim(struct dial *dial, const struct region *query)
{
    double *sums = dial->sums;
    sectors_measure_finely(&query->outline, dial->rays, DIAL_STEPS, sums + 1);
    sums[0] = 0;
    for (size_t step = 1; step <= DIAL_STEPS; step++)
        sums[step] += sums[step - 1];
    for (size_t step = 1; step <= SECTOR_STEPS; step++)
        sums[DIAL_STEPS + step] = sums[DIAL_STEPS] + sums[step];
    dial->area = (float)query->area;
    dial->slack = jaccard_slack(query);
    dial->drift = (float)find_drift(dial, &query->outline);
    fill_tables(dial, query->area);
    find_harmonic_ranges(dial);
}

/* The distance of shapes whose areas sum to `total`, and that have `apart` outside each other. */
static inline float distance_of(const struct dial *dial, float apart, float total)
{
    return greaterf(2 * apart / (total + apart) - dial->slack, 0);
}

void dial_bound_boxes(const struct dial *dial, const float *boxes, size_t count, float *bounds)
{
    for (size_t i = 0; i < count; i++) {
        const float *low = boxes + i * 2 * HARMONICS, *high = low + HARMONICS;
        float apart = 0;
        for (int k = 0; k < HARMONICS; k++)
            apart = greaterf(greaterf(low[k] - dial->most[k], dial->least[k] - high[k]), apart);
        /* A shape that is larger than the query by more than that is only farther. */
        bounds[i] = distance_of(dial, apart, dial->area + lesserf(high[0], dial->area + apart));
    }
}

/* Infinity if it is over `limit`. */
static float bound_shares(const struct dial *dial, const uint16_t *shares, float area,
                          bool mirrored, float limit)
{
    float total = dial->area + area, unit = dial->area / WHOLE;
    float similarity = greaterf(1 - limit - dial->slack, 0);
    float needed = (total * similarity / (1 + similarity) - dial->drift) / unit;
    int enough = (int)lesserf(greaterf(needed - 1, -1), UINT16_MAX);
    int most = dial->search(dial, shares, area / unit / UINT16_MAX, mirrored, enough);
    if (most <= enough)
        return INFINITY;
    return distance_of(dial, greaterf(total - 2 * ((float)most * unit + dial->drift), 0), total);
}

uint64_t dial_bound_leaf(const struct dial *dial, const struct dial_leaf *leaf, bool mirror,
                         float limit, float *bounds)
{
    const float *areas = leaf->harmonics[0];
    float apart[DIAL_LEAF] = {0};
    for (int k = 0; k < HARMONICS; k++) {
        for (int i = 0; i < DIAL_LEAF; i++) {
            float size = leaf->harmonics[k][i];
            apart[i] = greaterf(greaterf(size - dial->most[k], dial->least[k] - size), apart[i]);
        }
    }
    for (int i = 0; i < DIAL_LEAF; i++)
        bounds[i] = distance_of(dial, apart[i], dial->area + areas[i]);
    uint64_t mask = 0;
    for (int i = 0; i < DIAL_LEAF; i++) {
        if (!(bounds[i] <= limit))
            continue;
        float bound = bound_shares(dial, leaf->shares[i], areas[i], false, limit);
        if (mirror)
            bound = lesserf(
                bound_shares(dial, leaf->shares[i], areas[i], true, lesserf(bound, limit)), bound);
        bounds[i] = greaterf(bound, bounds[i]);
        mask |= (uint64_t)(bounds[i] <= limit) << i;
    }
    return mask;
}

bool dial_admits(const struct dial *dial, const float sketch[DIAL_DIMENSIONS], bool mirrored,
                 float limit)
{
    uint16_t shares[SECTORS];
    find_shares(sketch, shares);
    return bound_shares(dial, shares, sketch[0], mirrored, limit) <= limit;
}
