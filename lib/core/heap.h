/* A priority queue of 64-bit keys, least first. Inline, as it sits in the search's inner loop. */
#ifndef OGRSIM_CORE_HEAP_H
#define OGRSIM_CORE_HEAP_H

#include <string.h>

#include "core/buffer.h"

struct heap {
    uint64_t *keys;
    size_t count, capacity;
};

/** A key that sorts by `bound`, which must not be negative, and then by `id`. */
static inline uint64_t key_make(float bound, uint32_t id)
{
    uint32_t bits;
    memcpy(&bits, &bound, sizeof bits);
    return (uint64_t)(bits & 0x7fffffffU) << 32 | id;
}

static inline float key_bound(uint64_t key)
{
    uint32_t bits = (uint32_t)(key >> 32);
    float bound;
    memcpy(&bound, &bits, sizeof bound);
    return bound;
}

static inline uint32_t key_id(uint64_t key)
{
    return (uint32_t)key;
}

static inline bool heap_reserve(struct heap *heap, size_t more)
{
    return RESERVE(heap->keys, heap->capacity, heap->count + more);
}

static inline void heap_lift(uint64_t *keys, size_t at, uint64_t key)
{
    for (; at > 0 && keys[(at - 1) / 2] > key; at = (at - 1) / 2)
        keys[at] = keys[(at - 1) / 2];
    keys[at] = key;
}

/** There must be room, from heap_reserve(). */
static inline void heap_push(struct heap *heap, uint64_t key)
{
    heap_lift(heap->keys, heap->count++, key);
}

static inline uint64_t heap_pop(struct heap *heap)
{
    uint64_t *keys = heap->keys, least = keys[0];
    size_t count = --heap->count, at = 0;
    /* Sinking the hole to the bottom needs no branch that depends on the keys. */
    for (size_t child = 1; child < count; child = 2 * at + 1) {
        child += keys[child + 1] < keys[child];
        if (child == count)
            break;
        keys[at] = keys[child];
        at = child;
    }
    heap_lift(keys, at, keys[count]);
    return least;
}

#endif
