/* Stands in for malloc() and its kin in the library's own code, by the linker's --wrap, and in
 * cJSON. For one thread. */
#ifndef OGRSIM_TESTS_ALLOCATOR_H
#define OGRSIM_TESTS_ALLOCATOR_H

#include <stdbool.h>
#include <stddef.h>

struct allocator_report {
    bool failed; /* an allocation was refused */
    bool in_json;
    size_t leaks;
};

/** From now on, refuses the first allocation whose chain of callers has not been refused before.
 *  A chain counts anew when it grows a block that it made. */
void allocator_begin(void);
struct allocator_report allocator_end(void);

/** Prints the chain of the last refusal to stderr, as addresses for addr2line. */
void allocator_print_chain(void);

#endif
