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

static const double cosines[SECTORS] = {
    1,  C1,  C2,  C3,  C4,  C5,  C6,  C7,  0, -C7, -C6, -C5, -C4, -C3, -C2, -C1,
    -1, -C1, -C2, -C3, -C4, -C5, -C6, -C7, 0, C7,  C6,  C5,  C4,  C3,  C2,  C1,
};

static struct point ray(unsigned sector)
{
    return (struct point){cosines[sector % SECTORS], cosines[(sector - SECTORS / 4) % SECTORS]};
}

static unsigned sector_of(struct point point)
{
    double x = fabs(point.x), y = fabs(point.y), low = lesser(x, y), high = greater(x, y);
    unsigned sector =
        (unsigned)((low > C7 / C1 * high) + (low > C6 / C2 * high) + (low > C5 / C3 * high));
    /* Each reflection reverses the count within a range twice as wide. */
    sector ^= (y > x) * (SECTORS / 4 - 1U);
    sector ^= (point.x < 0) * (SECTORS / 2 - 1U);
    return sector ^ (point.y < 0) * (SECTORS - 1U);
}

/* Shares out the signed triangle (origin, from, to) where the rays cut its far side. */
static void add_triangle(double areas[SECTORS], struct point from, struct point to, unsigned sector,
                         unsigned last)
{
    double area = cross(from, to) / 2, done = 0;
    unsigned forward = area > 0;
    while (sector != last) {
        struct point wall = ray(sector + forward);
        double before = cross(wall, from), after = cross(wall, to);
        double share = clamp(before / (before - after), done, 1);
        areas[sector] += (share - done) * area;
        done = share;
        sector = (sector + 2 * forward - 1) % SECTORS;
    }
    areas[last] += (1 - done) * area;
}

void sectors_measure(const struct outline *outline, double areas[SECTORS])
{
    memset(areas, 0, SECTORS * sizeof *areas);
    for (uint32_t path = 0; path < outline->path_count; path++) {
        uint32_t start = path_start(outline->ends, path);
        unsigned sector = sector_of(outline->points[start]);
        for (uint32_t i = start + 1; i < outline->ends[path]; i++) {
            unsigned next = sector_of(outline->points[i]);
            add_triangle(areas, outline->points[i - 1], outline->points[i], sector, next);
            sector = next;
        }
    }
}
