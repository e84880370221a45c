/* The QGIS style of a result in a GeoPackage. */
#ifndef OGRSIM_IO_STYLE_H
#define OGRSIM_IO_STYLE_H

#include "io/target.h"

/** Call it once the rows are in `layer`, before the commit. */
ogrsim_status style_store(struct target *target, OGRLayerH layer, ogrsim_error *error);

#endif
