/* One feature's geometry and attributes as bytes. docs/format.md gives the layout. */
#ifndef OGRSIM_INDEX_RECORD_H
#define OGRSIM_INDEX_RECORD_H

#include "core/buffer.h"
#include "index/schema.h"

struct record {
    const uint8_t *data;
    size_t size;
};

/** Starts a record. `geometry` may be NULL. */
void record_put_geometry(struct buffer *out, OGRGeometryH geometry);

/** Ends it, with field `from[i]` of `feature` as field i of `schema`. Returns whether any text
 *  had to be recoded to be UTF-8. */
bool record_put_fields(struct buffer *out, const struct schema *schema, OGRFeatureH feature,
                       const int *from);

/* These fail with no message. */

/** *out is NULL for a feature with none, and else the caller's. */
ogrsim_status record_get_geometry(struct record record, OGRGeometryH *out);

/** Sets field `to[i]` of `feature` from field i of `schema`, unless `to[i]` is negative. */
ogrsim_status record_get_fields(struct record record, const struct schema *schema,
                                OGRFeatureH feature, const int *to);

#endif
