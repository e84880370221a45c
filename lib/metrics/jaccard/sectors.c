#include "metrics/jaccard/sectors.h"

#include <string.h>

#include "core/numeric.h"

/* cos(k π / 16), from 0 to a quarter turn. */
#define C1 0.98078528040323044913
#define C2 0.92387953251128675613
#define C3 0.83146961230254523708
#define C4 0.70710678118654752440
#define C5 0.55557023301960222474
#define C6 0.38268343236508977173
#define C7 0.19509032201612826785

const struct point sector_rays[SECTORS] = {
    {1, 0},  {C1, C7},   {C2, C6},   {C3, C5},   {C4, C4},   {C5, C3},   {C6, C2},   {C7, C1},
    {0, 1},  {-C7, C1},  {-C6, C2},  {-C5, C3},  {-C4, C4},  {-C3, C5},  {-C2, C6},  {-C1, C7},
    {-1, 0}, {-C1, -C7}, {-C2, -C6}, {-C3, -C5}, {-C4, -C4}, {-C5, -C3}, {-C6, -C2}, {-C7, -C1},
    {0, -1}, {C7, -C1},  {C6, -C2},  {C5, -C3},  {C4, -C4},  {C3, -C5},  {C2, -C6},  {C1, -C7},
};

/* Rays at equal angles. Their count is SECTORS times a power of two. */
struct fan {
    const struct point *rays;
    unsigned count;
};

static inline unsigned sector_of(struct point point)
{
    double x = fabs(point.x), y = fabs(point.y), low = lesser(x, y), high = greater(x, y);
    unsigned sector =
        (unsigned)((low > C7 / C1 * high) + (low > C6 / C2 * high) + (low > C5 / C3 * high));
    /* Each reflection reverses the count within a range twice as wide. */
    sector ^= (y > x) * (SECTORS / 4 - 1U);
    sector ^= (point.x < 0) * (SECTORS / 2 - 1U);
    return sector ^ (point.y < 0) * (SECTORS - 1U);
}

static inline unsigned wedge_of(struct fan fan, struct point point)
{
    unsigned span = fan.count / SECTORS, wedge = sector_of(point) * span;
    while ((span /= 2) > 0)
        wedge += cross(fan.rays[wedge + span], point) >= 0 ? span : 0;
    return wedge;
}

/* Shares out the signed triangle (origin, from, to) where the rays cut its far side. */
static inline void add_triangle(struct fan fan, double *areas, struct point from, struct point to,
                                unsigned wedge, unsigned last)
{
    double area = cross(from, to) / 2, done = 0;
    unsigned forward = area > 0;
    while (wedge != last) {
        struct point wall = fan.rays[(wedge + forward) & (fan.count - 1)];
        double before = cross(wall, from), after = cross(wall, to);
        double share = greater(lesser(before / (before - after), 1), done);
        areas[wedge] += (share - done) * area;
        done = share;
        wedge = (wedge + 2 * forward - 1) & (fan.count - 1);
    }
    areas[last] += (1 - done) * area;
}

__attribute__((always_inline)) static inline void
measure_in(struct fan fan, const struct outline *outline, double *areas)
{
    memset(areas, 0, fan.count * sizeof *areas);
    for (uint32_t path = 0; path < outline->path_count; path++) {
        uint32_t start = path_start(outline->ends, path);
        unsigned wedge = wedge_of(fan, outline->points[start]);
        for (uint32_t i = start + 1; i < outline->ends[path]; i++) {
            unsigned next = wedge_of(fan, outline->points[i]);
            add_triangle(fan, areas, outline->points[i - 1], outline->points[i], wedge, next);
            wedge = next;
        }
    }
}

void sectors_measure(const struct outline *outline, double areas[SECTORS])
{
    measure_in((struct fan){sector_rays, SECTORS}, outline, areas);
}

void sectors_measure_finely(const struct outline *outline, const struct point *rays, unsigned count,
                            double *areas)
{
    measure_in((struct fan){rays, count}, outline, areas);
}
