#include "search/pool.h"

#include <stdlib.h>
#include <string.h>

/* Where a feature is. */
struct seat {
    const struct shard *shard;
    const struct tree *tree;
    uint32_t *lowest;
    uint32_t slot; /* NONE for a skipped feature */
};

static bool find_seat(const struct pool *pool, uint32_t number, struct seat *seat)
{
    const struct shard *shard = index_locate(pool->index, &number);
    const struct place *place = index_place(shard->index, number);
    if (!place || (place->slot != NONE && place->slot >= shard->index->census.slots))
        return false;
    *seat = (struct seat){shard, &shard->index->tree, pool->lowest[shard - pool->index->shards],
                          place->slot};
    return true;
}

bool pool_give(struct pool *pool, uint32_t number)
{
    struct seat seat;
    if (!find_seat(pool, number, &seat))
        return false;
    pool->holds[number] = true;
    if (seat.slot == NONE)
        return true;
    uint32_t *passed = &pool->passed[seat.shard->first_slot + seat.slot];
    if (*passed != 0) /* a needless write would make the system back the page */
        *passed = 0;
    for (uint32_t node = seat.slot / seat.tree->layout.leaf_size; number < seat.lowest[node];
         node = tree_parent(seat.tree, node)) {
        seat.lowest[node] = number;
        if (node == tree_node_count(seat.tree) - 1)
            break;
    }
    return true;
}

/* Lowers *least to the first member of a slot that is still held. */
static bool pass_gone(struct pool *pool, const struct shard *shard, uint32_t id, uint32_t *least)
{
    const struct slot *slot = index_slot(shard->index, id);
    uint32_t count = 0, *passed = &pool->passed[shard->first_slot + id];
    const uint32_t *members = slot ? index_members(shard->index, slot, &count) : NULL;
    for (; members && *passed < count; ++*passed) {
        if (members[*passed] >= shard->index->census.features)
            return false;
        uint32_t number = shard_number(shard, members[*passed]);
        if (pool->holds[number]) {
            *least = number < *least ? number : *least;
            break;
        }
    }
    return members != NULL;
}

bool pool_take(struct pool *pool, uint32_t number)
{
    struct seat seat;
    if (!find_seat(pool, number, &seat))
        return false;
    pool->holds[number] = false;
    if (seat.slot == NONE)
        return true;
    uint32_t size = seat.tree->layout.leaf_size, node = seat.slot / size, least = NONE;
    if (seat.lowest[node] != number)
        return pass_gone(pool, seat.shard, seat.slot, &least);
    for (uint32_t id = node * size;
         id < smaller((node + 1) * size, seat.shard->index->census.slots); id++) {
        if (!pass_gone(pool, seat.shard, id, &least))
            return false;
    }
    seat.lowest[node] = least;
    while (node != tree_node_count(seat.tree) - 1 &&
           seat.lowest[tree_parent(seat.tree, node)] == number) {
        node = tree_parent(seat.tree, node);
        uint32_t count, first = tree_children(seat.tree, node, &count);
        for (uint32_t child = first; child < first + count; child++)
            least = seat.lowest[child] < least ? seat.lowest[child] : least;
        seat.lowest[node] = least;
    }
    return true;
}

ogrsim_status pool_open(struct pool *pool, const ogrsim_index *index, const bool *allowed,
                        ogrsim_error *error)
{
    *pool = (struct pool){index, array_create(index->census.features, sizeof(bool)),
                          array_create(index->shard_count, sizeof(uint32_t *)),
                          array_create(index->census.slots, sizeof(uint32_t))};
    if (!pool->holds || !pool->lowest || !pool->passed)
        return fail_memory(error);
    for (uint32_t i = 0; i < index->shard_count; i++) {
        size_t nodes = tree_node_count(&index->shards[i].index->tree);
        pool->lowest[i] = array_create(nodes, sizeof(uint32_t));
        if (!pool->lowest[i])
            return fail_memory(error);
        memset(pool->lowest[i], 0xff, nodes * sizeof(uint32_t));
    }
    for (uint32_t number = 0; number < index->census.features; number++) {
        if ((!allowed || allowed[number]) && !pool_give(pool, number))
            return fail_damaged(index, error);
    }
    return OGRSIM_OK;
}

void pool_close(struct pool *pool)
{
    for (uint32_t i = 0; pool->lowest && i < pool->index->shard_count; i++)
        free(pool->lowest[i]);
    free(pool->lowest);
    free(pool->holds);
    free(pool->passed);
}
