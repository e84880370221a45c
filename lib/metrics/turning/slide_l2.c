/* The cost at a shift u is the two energies less 2 C(u), where C is the correlation of the waves.
 * If the match turns by e at t, then C(u) = Σ e P(t + u), where P is the query's potential. C is
 * convex but where two corners cross, so only those shifts are tried.
 *
 * Tables of P give an upper bound on C in every cell of shifts at once. The few cells that can hold
 * the best are then swept exactly. */
#include "metrics/turning/slide_l2.h"

#include <float.h>
#include <stdlib.h>
#include <string.h>

#include "core/cpu.h"
#include "core/heap.h"
#include "core/sort.h"

enum { CHUNK = 32, CELLS_PER_STEP = 4, MOST_CELLS = 4096 };

/* Interpolating in both t and u cuts off a bend of P. Raising the borders on either side of it by
 * this, times the turn and the cell's width, always makes up for that: 6 - 4√2 is the least. */
#define BEND_ALLOWANCE 0.344

struct knot {
    double value, slope;
};

/* A corner of the match, shared between the borders on either side of it. */
struct tap {
    const float *envelope;
    float weights[2];
};

struct crossing {
    double offset; /* from the cell's border */
    double bend;   /* the product of the turns, by which the slope of C falls */
};

static struct knot knot_after(struct knot knot, double width)
{
    return (struct knot){knot.value + width * (knot.slope + PI * width),
                         knot.slope + FULL_TURN * width};
}

static void fill_knots(struct knot *knots, const struct turning *turning)
{
    double value = 0, mean = 0;
    for (uint32_t i = 0; i < turning->count; i++) {
        const struct step *step = &turning->steps[i];
        double width = step_width(step);
        knots[i] = (struct knot){value, -wave_at(turning, step, step->start)};
        mean += width * (value + width * (knots[i].slope / 2 + PI / 3 * width));
        value = knot_after(knots[i], width).value;
    }
    for (uint32_t i = 0; i < turning->count; i++)
        knots[i].value -= mean;
    for (uint32_t i = turning->count; i <= 2 * turning->count; i++)
        knots[i] = knots[i - turning->count];
}

static size_t border_count(const struct potential *potential)
{
    return 2 * (size_t)potential->cells + 2;
}

static void fill_envelopes(struct potential *potential, const struct turning *turning)
{
    uint32_t cells = potential->cells;
    double width = 1.0 / cells;
    float *above = potential->envelopes, *below = above + border_count(potential);
    for (uint32_t border = 0, i = 0; border < border_count(potential); border++) {
        while (turning->steps[i + 1].start <= border * width)
            i++;
        potential->steps[border] = i;
        double value =
            knot_after(potential->knots[i], border * width - turning->steps[i].start).value;
        above[border] = (float)value;
        below[border] = (float)(value - PI / 2 * width * width);
    }
    for (uint32_t i = 1; i <= turning->count; i++) {
        float allowance = (float)(BEND_ALLOWANCE * width * step_turn(&turning->steps[i]));
        uint32_t border = (uint32_t)(turning->steps[i].start * cells);
        (allowance > 0 ? above : below)[border & (cells - 1)] += allowance;
        (allowance > 0 ? above : below)[(border + 1) & (cells - 1)] += allowance;
    }
    potential->height = 0;
    for (uint32_t border = cells; border < border_count(potential); border++) {
        above[border] = above[border - cells];
        below[border] = below[border - cells];
        potential->height = greater(greaterf(above[border], -below[border]), potential->height);
    }
}

bool slide_l2_aim(struct slide_l2 *slide, const struct turning_query *query)
{
    size_t count = query->views[0].turning.count;
    uint32_t cells = CHUNK;
    while (cells < CELLS_PER_STEP * count && cells < MOST_CELLS)
        cells *= 2;
    for (size_t v = 0; v < query->view_count; v++) {
        struct potential *potential = &slide->potentials[v];
        potential->cells = cells;
        size_t borders = border_count(potential);
        if (!RESERVE(potential->knots, potential->knot_capacity, 2 * count + 1) ||
            !RESERVE(potential->steps, potential->step_capacity, borders) ||
            !RESERVE(potential->envelopes, potential->envelope_capacity, 2 * borders))
            return false;
        fill_knots(potential->knots, &query->views[v].turning);
        fill_envelopes(potential, &query->views[v].turning);
    }
    return RESERVE(slide->peaks, slide->peak_capacity, (size_t)cells + 1);
}

void slide_l2_free(struct slide_l2 *slide)
{
    for (size_t v = 0; v < MOST_VIEWS; v++) {
        free(slide->potentials[v].knots);
        free(slide->potentials[v].steps);
        free(slide->potentials[v].envelopes);
    }
    free(slide->taps);
    free(slide->peaks);
    free(slide->crossings);
    free(slide->keys);
}

/* Returns the rounding error that the sums over them may have. */
static double fill_taps(struct tap *taps, const struct potential *potential,
                        const struct turning *match)
{
    double variation = 0;
    for (uint32_t j = 0; j < match->count; j++) {
        const struct step *step = &match->steps[j + 1];
        double at = step->start * potential->cells, turn = step_turn(step);
        uint32_t border = (uint32_t)at;
        double late = turn * (at - border);
        taps[j] = (struct tap){potential->envelopes + (turn < 0) * border_count(potential) + border,
                               {(float)(turn - late), (float)late}};
        variation += fabs(turn);
    }
    return variation * potential->height * (match->count + 16) * FLT_EPSILON;
}

/* Fills `peaks` for each border, and returns the highest. In a cell, C is under that of one end. */
static inline __attribute__((always_inline)) float correlate(const struct tap *taps, size_t count,
                                                             size_t cells, float *restrict peaks)
{
    typedef float lanes __attribute__((vector_size(32), aligned(4), may_alias));
    enum { LANES = sizeof(lanes) / sizeof(float) };
    float tops[LANES];
    for (size_t first = 0; first < cells; first += CHUNK) {
        lanes sums[CHUNK / LANES] = {{0}};
        for (const struct tap *tap = taps; tap < taps + count; tap++) {
            const lanes *early = (const void *)(tap->envelope + first),
                        *late = (const void *)(tap->envelope + first + 1);
            for (size_t i = 0; i < CHUNK / LANES; i++)
                sums[i] += tap->weights[0] * early[i] + tap->weights[1] * late[i];
        }
        for (size_t i = 0; i < CHUNK / LANES; i++)
            ((lanes *)(peaks + first))[i] = sums[i];
    }
    memcpy(tops, peaks, sizeof tops);
    for (size_t first = LANES; first < cells; first += LANES) {
#pragma GCC unroll 1
        for (size_t i = 0; i < LANES; i++)
            tops[i] = greaterf(peaks[first + i], tops[i]);
    }
    for (size_t i = 1; i < LANES; i++)
        tops[0] = greaterf(tops[i], tops[0]);
    peaks[cells] = peaks[0];
    return tops[0];
}

#ifdef OGRSIM_AVX2
TARGET_AVX2 static float correlate_avx2(const struct tap *taps, size_t count, size_t cells,
                                        float *peaks)
{
    return correlate(taps, count, cells, peaks);
}
#endif

static float find_peaks(struct slide_l2 *slide, size_t count, size_t cells)
{
#ifdef OGRSIM_AVX2
    if (slide->vectors)
        return correlate_avx2(slide->taps, count, cells, slide->peaks);
#endif
    return correlate(slide->taps, count, cells, slide->peaks);
}

struct sweep {
    struct slide_l2 *slide;
    struct turning_query *query;
    const struct view *view;
    const struct potential *potential;
    double energy; /* of both waves */
};

/* Lists the crossings after `from` and up to `to`, and gives C at `from`. SIZE_MAX if memory runs
 * out. */
static size_t list_crossings(const struct sweep *sweep, double from, double to, struct knot *sum)
{
    struct slide_l2 *slide = sweep->slide;
    const struct potential *potential = sweep->potential;
    const struct turning *match = &sweep->query->match;
    const struct step *steps = sweep->view->steps;
    size_t count = 0, most = sweep->view->turning.count + 1;
    for (const struct step *corner = match->steps + 1; corner <= match->steps + match->count;
         corner++) {
        if (!RESERVE(slide->crossings, slide->crossing_capacity, count + 2 * most))
            return SIZE_MAX;
        double at = corner->start + from, end = corner->start + to, turn = step_turn(corner);
        size_t i = potential->steps[(uint32_t)(at * potential->cells)];
        i += steps[i + 1].start <= at;
        while (steps[i + 1].start <= at)
            i++;
        struct knot knot = knot_after(potential->knots[i], at - steps[i].start);
        *sum = (struct knot){sum->value + turn * knot.value, sum->slope + turn * knot.slope};
        /* The first is written in any case, as a branch on it could not be foreseen. */
        const struct step *own = &steps[i + 1];
        slide->crossings[count] = (struct crossing){own->start - at, turn * step_turn(own)};
        bool crosses = own->start <= end;
        count += crosses;
        for (own += crosses; own->start <= end; own++)
            slide->crossings[count++] = (struct crossing){own->start - at, turn * step_turn(own)};
    }
    return count;
}

static bool sweep_cell(const struct sweep *sweep, uint32_t cell)
{
    struct slide_l2 *slide = sweep->slide;
    struct turning_query *query = sweep->query;
    double cells = sweep->potential->cells, from = cell / cells;
    struct knot sum = {0, 0};
    size_t count = list_crossings(sweep, from, (cell + 1) / cells, &sum);
    if (count == SIZE_MAX || !RESERVE(slide->keys, slide->key_capacity, 2 * count + 1))
        return false;
    for (size_t i = 0; i < count; i++)
        slide->keys[i] = (uint64_t)(int64_t)(slide->crossings[i].offset * cells * 0x1p37) << 26 | i;
    if (count > 1)
        sort_keys(slide->keys, count, slide->keys + count);
    double level = sweep->view->turning.mean - query->match.mean;
    for (size_t i = 0; i < count; i++) {
        struct crossing crossing = slide->crossings[slide->keys[i] & ((1 << 26) - 1)];
        double offset = crossing.offset, shift = lesser(from + offset, 1);
        double cost = sweep->energy - 2 * (sum.value + offset * (sum.slope + 2 * PI * PI * offset));
        if (cost <= query->cut + COST_TIE)
            query_offer(query,
                        (struct fit){cost, shift, level + FULL_TURN * shift, sweep->view, true});
        sum = (struct knot){sum.value + crossing.bend * offset, sum.slope - crossing.bend};
    }
    return true;
}

/* The least peak of a cell that may hold a wanted fit. */
static float needed_peak(const struct sweep *sweep, double error)
{
    return (float)((sweep->energy - sweep->query->cut - COST_TIE) / 2 - error -
                   FLT_EPSILON * sweep->energy);
}

static bool sweep_view(const struct sweep *sweep)
{
    const struct turning *match = &sweep->query->match;
    uint32_t cells = sweep->potential->cells, first = 0;
    double error = fill_taps(sweep->slide->taps, sweep->potential, match);
    float top = find_peaks(sweep->slide, match->count, cells), needed = needed_peak(sweep, error);
    if (top < needed)
        return true;
    /* Going out both ways from the highest peak meets the best fit early. */
    const float *peaks = sweep->slide->peaks;
    while (peaks[first] < top)
        first++;
    for (uint32_t i = 0; i < cells; i++) {
        uint32_t cell = (first + (i % 2 ? ~(i / 2) : i / 2)) & (cells - 1);
        if (greaterf(peaks[cell], peaks[cell + 1]) < needed)
            continue;
        if (!sweep_cell(sweep, cell))
            return false;
        needed = needed_peak(sweep, error);
    }
    return true;
}

bool slide_l2_run(struct slide_l2 *slide, struct turning_query *query)
{
    bool done = RESERVE(slide->taps, slide->tap_capacity, query->match.count);
    for (size_t v = 0; done && v < query->view_count; v++)
        done = sweep_view(&(struct sweep){slide, query, &query->views[v], &slide->potentials[v],
                                          query->views[v].turning.energy + query->match.energy});
    return done;
}
