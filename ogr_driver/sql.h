// Where GDAL's own SQL needs the driver's help.
#ifndef OGRSIM_DRIVER_SQL_H
#define OGRSIM_DRIVER_SQL_H

class OGRFeatureDefn;

namespace sim
{

/** Whether the statement may ask a layer for its count. OGR SQL would pass on a -1 as COUNT(*). */
bool may_count(const char *statement);

/** Throws if the statement joins on the FID in OGR SQL, which crashes GDAL before 3.9.1 whatever
 *  the driver. Here it is the first join that anyone tries. */
void refuse_join_on_fid(const char *statement, const char *dialect, const OGRFeatureDefn &features);

} // namespace sim

#endif
