#include "io/style.h"

ogrsim_status style_store(struct target *target, OGRLayerH layer, ogrsim_error *error)
{
    (void)target;
    (void)layer;
    (void)error;
    return OGRSIM_OK;
}
