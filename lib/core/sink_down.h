/* The one step that a binary heap of any type needs. */
#ifndef OGRSIM_CORE_SINK_DOWN_H
#define OGRSIM_CORE_SINK_DOWN_H

#include <stddef.h>

/** Defines name(items, count, at, item), which puts `item` at or below `at` in a heap whose top
 *  comes `before` all else. */
#define DEFINE_SINK(name, type, before)                                                            \
    static void name(type items[], size_t count, size_t at, type item)                             \
    {                                                                                              \
        for (size_t child; (child = 2 * at + 1) < count; at = child) {                             \
            child += child + 1 < count && before(&items[child + 1], &items[child]);                \
            if (!before(&items[child], &item))                                                     \
                break;                                                                             \
            items[at] = items[child];                                                              \
        }                                                                                          \
        items[at] = item;                                                                          \
    }

#endif
