#include "metrics/jaccard/best_angle.h"

#include <stdlib.h>

#include "metrics/jaccard/copies.h"

/* In similarity. The promise is 0.002, and the rest covers rounding. */
#define ALLOWANCE 0.0019
/* As shares of a polygon's area. */
#define FIRST_GRAIN 1.5e-3
#define MOST_BLUR 2e-4
#define COPY_GAP 1e-8
/* Each cut has a grain this many times finer than the last. */
#define REFINEMENT 4

/* Up to this many points, a pair is searched though its first angle is already good enough. */
enum { FEW_POINTS = 1000 };

struct contest {
    struct angle_search *search;
    struct wheel *query, *match;
    const struct overlap *overlap;
    double needed;
    double unturned; /* the area shared at angle 0 */
    double bound;    /* no angle shares more */
    struct fit best;
};

void wheel_free(struct wheel *wheel)
{
    for (size_t cut = 0; cut < MOST_CUTS; cut++)
        spokes_free(&wheel->cuts[cut]);
}

void angle_search_free(struct angle_search *search)
{
    free(search->kinks.items);
    summit_free(&search->summit);
    free(search->turned);
}

/* `cut` is at most one past the last that was wanted. NULL if memory runs out. */
static const struct spokes *wheel_spokes(struct wheel *wheel, size_t cut, double blur)
{
    struct spokes *spokes = &wheel->cuts[cut];
    if (cut < wheel->cut_count)
        return spokes;
    struct spoke_rule rule = {FIRST_GRAIN * wheel->region.area, 1.0 / (32 << cut),
                              blur * wheel->region.area};
    for (size_t coarser = 0; coarser < cut; coarser++)
        rule.grain = lesser(wheel->cuts[coarser].coarsest, rule.grain) / REFINEMENT;
    if (!spokes_cut(spokes, &wheel->region.outline, rule))
        return NULL;
    wheel->cut_count++;
    return spokes;
}

static double similarity_at(const struct contest *contest, double shared)
{
    return shared / (contest->query->region.area + contest->match->region.area - shared);
}

static bool is_settled(const struct contest *contest, double allowance)
{
    double gap =
        similarity_at(contest, contest->bound) - similarity_at(contest, contest->best.shared);
    return contest->bound < contest->needed || !(gap > allowance);
}

static bool try_angle(struct contest *contest, double radians)
{
    struct angle_search *search = contest->search;
    struct outline outline = contest->match->region.outline;
    if (!RESERVE(search->turned, search->turned_capacity, outline.point_count))
        return false;
    struct point turn = {cos(radians), sin(radians)};
    for (uint32_t i = 0; i < outline.point_count; i++)
        search->turned[i] = point_turned(outline.points[i], turn);
    outline.points = search->turned;
    double shared;
    if (!overlap_area(contest->overlap, &outline, 0, &shared))
        return false;
    /* Between equals, rounding must not prefer a later angle. */
    if (shared > contest->best.shared * (1 + 1e-13))
        contest->best = (struct fit){radians, shared};
    return true;
}

static bool try_copies(struct contest *contest)
{
    const struct region *query = &contest->query->region, *match = &contest->match->region;
    struct copy_angles angles = {.count = 0};
    if (fabs(query->area - match->area) < COPY_GAP * query->area && !is_settled(contest, 1e-10) &&
        !copy_angles_find(&query->outline, &match->outline, &angles))
        return false;
    for (size_t i = 0; i < angles.count && !is_settled(contest, 1e-10); i++) {
        if (!try_angle(contest, angles.radians[i]))
            return false;
    }
    return true;
}

static bool try_cut(struct contest *contest, size_t cut)
{
    struct kinks *kinks = &contest->search->kinks;
    struct summit *summit = &contest->search->summit;
    /* Bands that the query leaves out are left out of the overlap, so the match keeps its own. */
    const struct spokes *query = wheel_spokes(contest->query, cut, MOST_BLUR);
    const struct spokes *match = wheel_spokes(contest->match, cut, 0);
    if (!query || !match)
        return false;
    kinks_begin(kinks, query, match);
    if (!summit_bracket(summit, kinks))
        return false;
    double base = contest->unturned + kinks->excess + query->blur;
    /* Where the kinks were too many to keep, climbing makes them all again. */
    double larger_area = greater(contest->query->region.area, contest->match->region.area);
    double tolerance = kinks->whole ? 0 : ALLOWANCE / 6 * larger_area;
    if (!(base + summit->bound < contest->needed) && !summit_climb(summit, kinks, tolerance))
        return false;
    contest->bound = lesser(base + summit->bound, contest->bound);
    return contest->bound < contest->needed || try_angle(contest, 2 * PI * summit->angle);
}

bool best_angle(struct angle_search *search, struct wheel *query, const struct overlap *overlap,
                struct wheel *match, double needed, struct fit *fit)
{
    struct contest contest = {.search = search,
                              .query = query,
                              .match = match,
                              .overlap = overlap,
                              .needed = needed,
                              .bound = lesser(query->region.area, match->region.area)};
    if (!overlap_area(overlap, &match->region.outline, 0, &contest.unturned))
        return false;
    contest.best.shared = greater(contest.unturned, 0);
    if (!try_copies(&contest))
        return false;
    bool few = query->region.outline.point_count + match->region.outline.point_count <= FEW_POINTS;
    double allowance = few ? 1e-6 : ALLOWANCE;
    for (size_t cut = 0; cut < MOST_CUTS && !is_settled(&contest, allowance); cut++) {
        if (!try_cut(&contest, cut))
            return false;
        allowance = ALLOWANCE;
    }
    *fit = contest.best;
    return true;
}
