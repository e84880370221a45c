/* Coordinate reference systems. NULL is "no CRS". Every handle made here has x east and y north.
 * A handle is not safe for two threads, so each takes its own with crs_clone(). */
#ifndef OGRSIM_GEOMETRY_CRS_H
#define OGRSIM_GEOMETRY_CRS_H

#include <stdbool.h>

#include <ogr_srs_api.h>

#include "core/options.h"

/** The one call that several threads may make on one handle. */
OGRSpatialReferenceH crs_clone(OGRSpatialReferenceH crs);
void crs_release(OGRSpatialReferenceH crs);

/** A copy of a layer's CRS, or NULL for the placeholders of GeoPackage. `swapped` tells whether
 *  the layer's coordinates have y first. */
OGRSpatialReferenceH crs_adopt(OGRSpatialReferenceH crs, bool *swapped);

/** Reads an option that names a CRS, or "none". */
ogrsim_status crs_from_option(const ogrsim_options *options, enum option_id id,
                              OGRSpatialReferenceH *out, ogrsim_error *error);

/** WKT 2, for CPLFree(). */
char *crs_to_wkt(OGRSpatialReferenceH crs);
OGRSpatialReferenceH crs_from_wkt(const char *wkt);

/** NULL for a code that EPSG does not have. */
OGRSpatialReferenceH crs_from_code(long code);

const char *crs_name(OGRSpatialReferenceH crs);

/** *out is NULL where there is nothing to do: the two are the same, or one is missing. */
ogrsim_status crs_transformation(OGRSpatialReferenceH from, OGRSpatialReferenceH to,
                                 OGRCoordinateTransformationH *out, ogrsim_error *error);

#endif
