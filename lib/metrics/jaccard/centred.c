/* Overlap with the centroids laid on each other, and with equal areas if size is ignored. */
#include <stdlib.h>

#include "metrics/jaccard/jaccard.h"
#include "metrics/jaccard/sectors.h"

/* Covers sums of floats, and overlap that is rounded up to a perfect score. */
#define FLOAT_SLACK 4e-6

struct probe {
    struct region query;
    struct overlap overlap;
    struct sector_query sectors;
    struct sector_kernels kernels;
};

static struct sketch_layout layout(const struct measure *measure)
{
    (void)measure;
    return (struct sketch_layout){.dimensions = SECTOR_DIMENSIONS,
                                  .leaf_size = SECTOR_LEAF,
                                  .leaf_bytes = sizeof(struct sector_leaf),
                                  .split_dimensions = SECTORS,
                                  .split_obliquely = true};
}

static double encode(const struct measure *measure, struct survey *survey, struct buffer *out)
{
    struct shape *shape = &survey->shape;
    struct outline outline = shape_outline(shape);
    double size = measure->ignore & IGNORE_SIZE ? sqrt(outline_area(&outline, NULL)) : 1;
    shape_move(shape, (struct point){0, 0}, 1 / size);
    region_encode(shape, out);
    return size;
}

static bool accepts(const struct measure *measure, struct form form)
{
    (void)measure;
    return region_accepts(form);
}

static void sketch(const struct measure *measure, struct form form, float *out)
{
    (void)measure;
    struct region region = region_of(form);
    double areas[SECTORS];
    sectors_measure(&region.outline, areas);
    for (int s = 0; s < SECTORS; s++)
        out[s] = (float)greater(areas[s], 0);
    out[SECTORS] = (float)region.area;
}

static void pack_leaf(const struct measure *measure, const float *const *sketches, size_t count,
                      const float *box, void *leaf)
{
    (void)measure;
    sectors_pack(sketches, count, box, leaf);
}

static void *probe_create(const struct measure *measure)
{
    (void)measure;
    struct probe *probe = calloc(1, sizeof *probe);
    if (probe)
        probe->kernels = sector_kernels_choose();
    return probe;
}

static void probe_destroy(void *data)
{
    struct probe *probe = data;
    overlap_free(&probe->overlap);
    free(probe);
}

static bool probe_aim(void *data, struct form query)
{
    struct probe *probe = data;
    probe->query = region_of(query);
    sketch(NULL, query, probe->sectors.sketch);
    probe->sectors.slack = (float)(FLOAT_SLACK + region_noise(&probe->query));
    return overlap_prepare(&probe->overlap, &probe->query.outline);
}

static void bound_boxes(const void *data, const float *boxes, size_t count, float *bounds)
{
    const struct probe *probe = data;
    probe->kernels.bound_boxes(&probe->sectors, boxes, count, bounds);
}

static uint64_t bound_leaf(const void *data, const float *box, const void *leaf, float limit,
                           float *bounds)
{
    const struct probe *probe = data;
    return probe->kernels.bound_leaf(&probe->sectors, box, leaf, limit, bounds);
}

static bool score(void *data, struct form form, double limit, ogrsim_score *out)
{
    (void)limit;
    const struct probe *probe = data;
    struct region match = region_of(form);
    double shared;
    if (!overlap_area(&probe->overlap, &match.outline, 0, &shared))
        return false;
    jaccard_score(&probe->query, &match, shared, out);
    return true;
}

const struct matcher jaccard_centred = {
    .version = 1,
    .layout = layout,
    .encode = encode,
    .accepts = accepts,
    .sketch = sketch,
    .pack_leaf = pack_leaf,
    .probe_create = probe_create,
    .probe_destroy = probe_destroy,
    .probe_aim = probe_aim,
    .bound_boxes = bound_boxes,
    .bound_leaf = bound_leaf,
    .score = score,
    .distance_at = jaccard_distance_at,
};
