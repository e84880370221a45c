#include "geometry/sweep.h"

#include <stdlib.h>

#include "core/buffer.h"
#include "geometry/edge_tree.h"

enum { BELOW, ABOVE };

struct vertex {
    struct point point;
    uint32_t number, path;
};

/* A run of edges that leads east, in a treap and in a list. Strand 0 stands for none. */
struct strand {
    uint32_t edge, path; /* where the line cuts it now */
    uint32_t parent, children[2], neighbours[2];
    bool forward; /* the ring runs east along it */
};

struct ring {
    uint32_t shell;  /* its own, or itself */
    uint32_t around; /* the innermost ring around it, or UINT32_MAX */
    bool met, anticlockwise;
};

struct sweep {
    const struct shape *shape;
    struct strand *strands; /* the treap hangs below strand 0 */
    uint32_t strand_count;
    uint32_t *strand_of; /* by edge; 0 until the line reaches it */
    struct ring *rings;
};

static uint32_t priority_of(uint32_t strand)
{
    uint64_t bits = strand * 0x9e3779b97f4a7c15U;
    return (uint32_t)((bits ^ bits >> 29) * 0xbf58476d1ce4e5b9U >> 32);
}

static int side_in_parent(const struct strand *strands, uint32_t at)
{
    return strands[strands[at].parent].children[ABOVE] == at;
}

static void attach(struct strand *strands, uint32_t parent, int side, uint32_t child)
{
    strands[parent].children[side] = child;
    strands[child].parent = parent;
}

static void lift(struct strand *strands, uint32_t at)
{
    uint32_t parent = strands[at].parent;
    int side = side_in_parent(strands, at);
    attach(strands, strands[parent].parent, side_in_parent(strands, parent), at);
    attach(strands, parent, side, strands[at].children[!side]);
    attach(strands, at, !side, parent);
}

/* Adds a strand just above `below`. */
static uint32_t insert(struct sweep *sweep, uint32_t below, struct strand strand)
{
    struct strand *strands = sweep->strands;
    uint32_t at = sweep->strand_count++, above = strands[below].neighbours[ABOVE];
    strand.neighbours[BELOW] = below;
    strand.neighbours[ABOVE] = above;
    strands[at] = strand;
    strands[below].neighbours[ABOVE] = strands[above].neighbours[BELOW] = at;
    if (strands[below].children[ABOVE])
        attach(strands, above, BELOW, at);
    else
        attach(strands, below, ABOVE, at);
    while (strands[at].parent && priority_of(at) > priority_of(strands[at].parent))
        lift(strands, at);
    sweep->strand_of[strand.edge] = at;
    return at;
}

static void erase(struct strand *strands, uint32_t at)
{
    const uint32_t *children = strands[at].children, *neighbours = strands[at].neighbours;
    while (children[BELOW] && children[ABOVE])
        lift(strands, children[priority_of(children[ABOVE]) > priority_of(children[BELOW])]);
    attach(strands, strands[at].parent, side_in_parent(strands, at),
           children[BELOW] | children[ABOVE]);
    strands[neighbours[BELOW]].neighbours[ABOVE] = neighbours[ABOVE];
    strands[neighbours[ABOVE]].neighbours[BELOW] = neighbours[BELOW];
}

/* The strand just below a point. False if the point may lie on one. */
static bool locate(const struct sweep *sweep, struct point point, uint32_t *below)
{
    *below = 0;
    for (uint32_t at = sweep->strands[0].children[ABOVE]; at;) {
        const struct strand *strand = &sweep->strands[at];
        int side = side_of(sweep->shape->points + strand->edge, point);
        if (side == 0)
            return false;
        bool above = (side > 0) == strand->forward;
        *below = above ? at : *below;
        at = strand->children[above];
    }
    return true;
}

static uint32_t edge_before(const struct shape *shape, uint32_t path, uint32_t edge)
{
    return edge > path_start(shape->ends, path) ? edge - 1 : shape->ends[path] - 2;
}

/* Whether a strand is surely clear of its neighbour on one side. */
static bool is_clear(const struct sweep *sweep, uint32_t at, int side)
{
    const struct shape *shape = sweep->shape;
    const struct strand *a = &sweep->strands[at], *b = &sweep->strands[a->neighbours[side]];
    if (!at || !a->neighbours[side])
        return true;
    const struct point *e = shape->points + a->edge, *f = shape->points + b->edge;
    return boxes_apart(edge_box(e), edge_box(f)) || !edges_may_meet(e, f) ||
           edge_before(shape, a->path, a->edge) == b->edge ||
           edge_before(shape, b->path, b->edge) == a->edge;
}

/* At a ring's first vertex, the strand below tells which ring is around it. */
static bool meet_ring(struct sweep *sweep, uint32_t path, uint32_t below, bool anticlockwise)
{
    const struct strand *strand = &sweep->strands[below];
    const struct ring *other = &sweep->rings[strand->path];
    struct ring *ring = &sweep->rings[path];
    ring->met = true;
    ring->anticlockwise = anticlockwise;
    ring->around = UINT32_MAX;
    if (below)
        ring->around = strand->forward == other->anticlockwise ? strand->path : other->around;
    if (sweep->shape->holes[path])
        return ring->around == ring->shell;
    return ring->around == UINT32_MAX || sweep->shape->holes[ring->around];
}

static bool open_strands(struct sweep *sweep, const struct vertex *vertex, uint32_t in)
{
    const struct point *points = sweep->shape->points;
    int turn = side_of(points + vertex->number, points[in]);
    uint32_t below;
    if (turn == 0 || !locate(sweep, vertex->point, &below) ||
        !(sweep->rings[vertex->path].met || meet_ring(sweep, vertex->path, below, turn > 0)))
        return false;
    const struct strand pair[2] = {{.edge = vertex->number, .path = vertex->path, .forward = true},
                                   {.edge = in, .path = vertex->path}};
    uint32_t lower = insert(sweep, below, pair[turn < 0]);
    uint32_t upper = insert(sweep, lower, pair[turn > 0]);
    return is_clear(sweep, lower, BELOW) && is_clear(sweep, upper, ABOVE);
}

static bool close_strands(struct sweep *sweep, uint32_t first, uint32_t second)
{
    struct strand *strands = sweep->strands;
    if (strands[first].neighbours[ABOVE] != second && strands[first].neighbours[BELOW] != second)
        return false;
    erase(strands, first);
    erase(strands, second);
    return is_clear(sweep, strands[second].neighbours[BELOW], ABOVE);
}

static bool pass_vertex(struct sweep *sweep, const struct vertex *vertex)
{
    uint32_t out = vertex->number, in = edge_before(sweep->shape, vertex->path, out);
    uint32_t arriving = sweep->strand_of[in], leaving = sweep->strand_of[out];
    if (!arriving && !leaving)
        return open_strands(sweep, vertex, in);
    if (arriving && leaving)
        return close_strands(sweep, arriving, leaving);
    uint32_t at = arriving | leaving;
    sweep->strands[at].edge = arriving ? out : in;
    sweep->strand_of[in] = sweep->strand_of[out] = at;
    return is_clear(sweep, at, BELOW) && is_clear(sweep, at, ABOVE);
}

static int compare_vertices(const void *a, const void *b)
{
    struct point first = ((const struct vertex *)a)->point;
    struct point second = ((const struct vertex *)b)->point;
    return point_before(second, first) - point_before(first, second);
}

static bool pass_all(struct sweep *sweep, struct vertex *vertices)
{
    const struct shape *shape = sweep->shape;
    size_t count = 0;
    for (uint32_t path = 0, shell = 0; path < shape->path_count; path++) {
        uint32_t start = path_start(shape->ends, path);
        if (shape->ends[path] - start < 4)
            return false;
        sweep->rings[path].shell = shell = shape->holes[path] ? shell : path;
        for (uint32_t i = start; i + 1 < shape->ends[path]; i++)
            vertices[count++] = (struct vertex){shape->points[i], i, path};
    }
    qsort(vertices, count, sizeof *vertices, compare_vertices);
    for (size_t i = 0; i < count; i++) {
        if ((i + 1 < count && point_equal(vertices[i].point, vertices[i + 1].point)) ||
            !pass_vertex(sweep, &vertices[i]))
            return false;
    }
    return true;
}

bool sweep_proves_valid(struct shape *shape)
{
    struct sweep sweep = {shape, array_create(shape->point_count + 1U, sizeof(struct strand)), 1,
                          array_create(shape->point_count, sizeof(uint32_t)),
                          array_create(shape->path_count, sizeof(struct ring))};
    struct vertex *vertices = array_create(shape->point_count, sizeof *vertices);
    bool room = sweep.strands && sweep.strand_of && sweep.rings && vertices;
    bool valid = room && pass_all(&sweep, vertices);
    shape->out_of_memory |= !room;
    free(sweep.strands);
    free(sweep.strand_of);
    free(sweep.rings);
    free(vertices);
    return valid;
}
