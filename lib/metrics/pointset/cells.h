/* A sparse square grid, with a number in each cell. */
#ifndef OGRSIM_METRICS_POINTSET_CELLS_H
#define OGRSIM_METRICS_POINTSET_CELLS_H

#include "core/numeric.h"
#include "geometry/shape.h"

/** The row or column of a coordinate, in cells `1 / scale` wide. Far ones share the outermost. */
static inline uint32_t cell_line(double coordinate, double scale)
{
    return (uint32_t)(int64_t)clamp(coordinate * scale + 0x1p31, 0, 0x1p32 - 4);
}

/** Never 0. */
static inline uint64_t cell_key(uint32_t column, uint32_t row)
{
    return (uint64_t)column << 32 | (row + 1);
}

static inline uint64_t cell_of(struct point point, double scale)
{
    return cell_key(cell_line(point.x, scale), cell_line(point.y, scale));
}

/** Cells over twice as wide as `reach`, so that a disc of that radius meets only two by two. */
static inline double cell_scale(double reach)
{
    return 1 / (2.01 * reach);
}

enum { NEAR_CELLS = 4 };

/** The cells that hold all within half a cell of `point`. */
static inline void cells_near(struct point point, double scale, uint64_t keys[NEAR_CELLS])
{
    double half = 0.5 / scale;
    uint32_t column = cell_line(point.x - half, scale), row = cell_line(point.y - half, scale);
    for (uint32_t i = 0; i < NEAR_CELLS; i++)
        keys[i] = cell_key(column + i / 2, row + i % 2);
}

/** Its top bits are the best mixed. */
static inline uint64_t cell_hash(uint64_t key)
{
    key *= 0x9e3779b97f4a7c15U;
    return (key ^ key >> 32) * 0xbf58476d1ce4e5b9U;
}

struct cell {
    uint64_t key;
    uint32_t value;
};

/** Starts zeroed. */
struct cell_table {
    struct cell *cells;
    size_t capacity;
    unsigned bits; /* of the number of cells in use */
};

/** Empties it, and makes room for `count` cells. False if memory runs out. */
bool cell_table_reset(struct cell_table *table, size_t count);

/** The cell with this key, or else an unused one, whose value is 0. To use that, set its key. */
static inline struct cell *cell_table_find(const struct cell_table *table, uint64_t key)
{
    size_t at = cell_hash(key) >> (64 - table->bits), mask = ((size_t)1 << table->bits) - 1;
    while (table->cells[at].key != key && table->cells[at].key != 0)
        at = (at + 1) & mask;
    return &table->cells[at];
}

/** The least number of bits, from `fewest`, that can count to `count`. */
static inline unsigned bits_for(size_t count, unsigned fewest)
{
    while ((size_t)1 << fewest < count)
        fewest++;
    return fewest;
}

#endif
