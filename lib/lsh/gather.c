#include "lsh/gather.h"

#include <stdlib.h>

/* A cursor gives way to the next after this many entries, so that no one crowded table takes all
 * of the effort. */
enum { STRIDE = 16 };
enum { SPENT = -1 };

struct cursor {
    uint64_t key;
    uint64_t offset; /* in the section, of the next entry */
    uint64_t left;   /* entries before the end of the table */
    int64_t step;    /* in bytes */
    int bits;        /* that the next entry shares with the key, at most; or SPENT */
};

bool gatherer_create(struct gatherer *gatherer, const struct forest *forest)
{
    uint32_t tables = forest->header->setup.tables;
    /* Strangers meet the query in one table by chance, but seldom in several. */
    gatherer->quorum = forest->fewest_bits ? 1 : (uint8_t)smaller(divide_up(tables, 8), 4);
    gatherer->votes = array_create(forest->index->census.slots, sizeof *gatherer->votes);
    return gatherer->votes && keyer_create(&gatherer->keyer, forest);
}

void gatherer_free(struct gatherer *gatherer)
{
    keyer_free(&gatherer->keyer);
    free(gatherer->candidates);
    free(gatherer->cursors);
    free(gatherer->votes);
    free(gatherer->voted);
}

static bool fail(struct gatherer *gatherer, ogrsim_status status)
{
    gatherer->status = status;
    gatherer->bits = SPENT;
    return false;
}

/* Finds where each key belongs in its table, and leaves that in the downward cursor's `left`. The
 * searches take their steps together, so that their waits for memory overlap. */
static bool seek_keys(struct gatherer *gatherer)
{
    const struct forest *forest = &gatherer->keyer.forest;
    struct cursor *first = gatherer->cursors, *end = first + gatherer->cursor_count;
    for (uint64_t size = forest->header->entries; size > 0; size /= 2) {
        for (struct cursor *cursor = first; cursor < end; cursor += 2) {
            uint64_t offset = cursor->offset + (cursor->left + size / 2) * sizeof(uint64_t);
            const uint64_t *entry =
                index_bytes(forest->index, SECTION_HASHES, offset, sizeof *entry);
            if (!entry)
                return fail(gatherer, OGRSIM_ERROR_DAMAGED);
            cursor->left += (size - size / 2) & -(uint64_t)(*entry < cursor->key);
        }
    }
    return true;
}

bool gatherer_aim(struct gatherer *gatherer, struct form query)
{
    struct keyer *keyer = &gatherer->keyer;
    const struct forest *forest = &keyer->forest;
    for (size_t i = 0; i < gatherer->voted_count; i++)
        gatherer->votes[gatherer->voted[i]] = 0;
    gatherer->count = gatherer->voted_count = gatherer->turn = 0;
    gatherer->status = OGRSIM_OK;
    gatherer->bits = 64 - (int)forest->slot_bits;
    gatherer->ahead = SPENT;
    if (!keyer_run(keyer, query, LSH_QUERY) ||
        !RESERVE(gatherer->cursors, gatherer->cursor_capacity, 2 * keyer->key_count))
        return fail(gatherer, OGRSIM_ERROR_MEMORY);
    gatherer->cursor_count = 2 * keyer->key_count;
    for (size_t i = 0; i < keyer->key_count; i++) {
        uint32_t table = (uint32_t)(i % forest->header->setup.tables);
        gatherer->cursors[2 * i] = (struct cursor){
            .key = keyer->keys[i], .offset = forest_offset(forest, table, 0), .bits = 64};
    }
    if (!seek_keys(gatherer))
        return false;
    for (size_t i = 0; i < keyer->key_count; i++) {
        struct cursor *down = &gatherer->cursors[2 * i], *up = down + 1;
        *up = (struct cursor){down->key, down->offset + down->left * sizeof(uint64_t),
                              forest->header->entries - down->left, sizeof(uint64_t), 64};
        down->offset = up->offset - sizeof(uint64_t);
        down->step = -up->step;
    }
    return true;
}

/* Both lists have room for it. There is no branch, as none could be predicted. */
static inline void vote(struct gatherer *gatherer, uint32_t slot, uint8_t quorum, size_t *voted,
                        size_t *count)
{
    uint8_t votes = gatherer->votes[slot];
    gatherer->voted[*voted] = gatherer->candidates[*count] = slot;
    *voted += votes == 0;
    *count += votes + 1 == quorum;
    gatherer->votes[slot] = (uint8_t)(votes + (votes < quorum));
}

static bool advance(struct gatherer *gatherer, struct cursor *cursor)
{
    const struct forest *forest = &gatherer->keyer.forest;
    size_t most = smaller(STRIDE, cursor->left), bytes = most * sizeof(uint64_t);
    if (most == 0) {
        cursor->bits = SPENT;
        return true;
    }
    size_t behind = cursor->step < 0 ? bytes - sizeof(uint64_t) : 0;
    const uint8_t *run = index_bytes(forest->index, SECTION_HASHES, cursor->offset - behind, bytes);
    if (!run)
        return fail(gatherer, OGRSIM_ERROR_DAMAGED);
    size_t voted = gatherer->voted_count, count = gatherer->count, taken = 0;
    if (!RESERVE(gatherer->voted, gatherer->voted_capacity, voted + most) ||
        !RESERVE(gatherer->candidates, gatherer->capacity, count + most))
        return fail(gatherer, OGRSIM_ERROR_MEMORY);
    const uint64_t *entries = (const void *)(run + behind), mask = forest_slot_mask(forest);
    const int64_t direction = cursor->step < 0 ? -1 : 1;
    for (; taken < most; taken++) {
        uint64_t entry = entries[(int64_t)taken * direction];
        cursor->bits = __builtin_clzll((entry ^ cursor->key) | mask);
        if (cursor->bits < gatherer->bits)
            break;
        if ((entry & mask) >= forest->index->census.slots) {
            fail(gatherer, OGRSIM_ERROR_DAMAGED);
            break;
        }
        vote(gatherer, (uint32_t)(entry & mask), gatherer->quorum, &voted, &count);
    }
    gatherer->voted_count = voted;
    gatherer->count = count;
    cursor->left -= taken;
    cursor->offset += (uint64_t)((int64_t)taken * cursor->step);
    return gatherer->status == OGRSIM_OK;
}

size_t gatherer_reach(struct gatherer *gatherer, size_t wanted)
{
    int fewest = (int)gatherer->keyer.forest.fewest_bits;
    while (gatherer->count < wanted && gatherer->bits >= fewest) {
        if (gatherer->turn == gatherer->cursor_count) {
            gatherer->bits = gatherer->ahead;
            gatherer->ahead = SPENT;
            gatherer->turn = 0;
            continue;
        }
        struct cursor *cursor = &gatherer->cursors[gatherer->turn++];
        if (cursor->bits >= gatherer->bits && !advance(gatherer, cursor))
            break;
        gatherer->ahead = cursor->bits > gatherer->ahead ? cursor->bits : gatherer->ahead;
    }
    return smaller(gatherer->count, wanted);
}
