/* Sorting of 64-bit keys, several times faster than qsort() and with no bad case. */
#ifndef OGRSIM_CORE_SORT_H
#define OGRSIM_CORE_SORT_H

#include <stddef.h>
#include <stdint.h>

/** `scratch` has room for `count` keys. */
void sort_keys(uint64_t *keys, size_t count, uint64_t *scratch);

#endif
