/* Bytes that are appended, then read. A few stay in memory; many move to a temporary file. */
#ifndef OGRSIM_CORE_SPOOL_H
#define OGRSIM_CORE_SPOOL_H

#include "core/buffer.h"

/** A zeroed spool is empty and ready. */
struct spool {
    const char *folder; /* for the file; NULL is the temporary folder */
    uint64_t size;
    uint8_t *data; /* once sealed: all the bytes, writable */
    struct buffer tail;
    int descriptor;
    bool on_disk;
};

ogrsim_status spool_append(struct spool *spool, const void *bytes, size_t size,
                           ogrsim_error *error);

/** Ends the appending, and sets `data`. */
ogrsim_status spool_seal(struct spool *spool, ogrsim_error *error);

/** Empties it, and keeps `folder`. */
void spool_free(struct spool *spool);

#endif
