#include "io/source.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include <cpl_conv.h>
#include <cpl_string.h>

#include "core/buffer.h"
#include "core/text.h"
#include "index/container.h"
#include "io/drivers.h"
#include "io/layers.h"
#include "io/pipe.h"

enum { LARGEST_SQL_FILE = 1 << 24 };

struct source_request source_request_for_index(const ogrsim_options *options, bool subset)
{
    return (struct source_request){
        .options = options,
        .layer = OPTION_LAYER,
        .sql = OPTION_SQL,
        .where = subset ? OPTION_WHERE : OPTION_COUNT,
        .box = subset ? OPTION_SPAT : OPTION_COUNT,
        .open_options = OPTION_OO,
        .driver = OPTION_IF,
        .crs = OPTION_A_SRS,
    };
}

struct source_request source_request_for_queries(const ogrsim_options *options)
{
    return (struct source_request){
        .options = options,
        .layer = OPTION_QUERY_LAYER,
        .sql = OPTION_COUNT,
        .where = OPTION_QUERY_WHERE,
        .box = OPTION_COUNT,
        .open_options = OPTION_QUERY_OO,
        .driver = OPTION_COUNT,
        .crs = OPTION_QUERY_SRS,
    };
}

const char *source_name(const char *path, OGRLayerH layer)
{
    if (layer)
        return OGR_L_GetName(layer);
    return path_is_stdin(path) ? "stdin" : path;
}

static ogrsim_status fail_to_open(const struct source *source, const char *path,
                                  ogrsim_error *error)
{
    if (container_identify(path))
        return FAIL(error, OGRSIM_ERROR_DATA, "%s is an ogrsim index, where a source is expected",
                    source->name);
    if (!path_is_virtual(path) && !strchr(path, ':') && access(path, R_OK) != 0)
        return FAIL(error, OGRSIM_ERROR_IO, "cannot open %s: %s", source->name, strerror(errno));
    const char *reason = trap_reason(&source->trap, "not recognized as");
    if (strstr(reason, "not recognized as"))
        return FAIL(error, OGRSIM_ERROR_IO,
                    "%s is not an ogrsim index, nor in a vector format that GDAL recognises",
                    source->name);
    return FAIL(error, OGRSIM_ERROR_IO, "cannot open %s: %s", source->name, reason);
}

static GDALDatasetH open_with(const char *path, const char *driver, char **open_options)
{
    const char *const drivers[] = {driver, NULL};
    return GDALOpenEx(path, GDAL_OF_VECTOR | GDAL_OF_VERBOSE_ERROR, driver ? drivers : NULL,
                      (const char *const *)open_options, NULL);
}

static ogrsim_status open_dataset(struct source *source, const char *path,
                                  const struct source_request *request, ogrsim_error *error)
{
    GDALDriverH driver = NULL;
    struct file_path saved;
    ogrsim_status status = OGRSIM_OK;
    if (option_given(request->options, request->driver))
        status =
            driver_by_option(request->options, request->driver, GDAL_DCAP_OPEN, &driver, error);
    if (status == OGRSIM_OK && path_is_pipe(path)) {
        status = pipe_save(path, &source->scratch, &saved, source->trap.reporter, error);
        path = saved.text;
    }
    if (status != OGRSIM_OK)
        return status;
    source->dataset = open_with(path, driver ? GDALGetDriverShortName(driver) : NULL,
                                option_pairs(request->options, request->open_options));
    return source->dataset ? OGRSIM_OK : fail_to_open(source, path, error);
}

static ogrsim_status run_sql(struct source *source, const ogrsim_options *options,
                             ogrsim_error *error)
{
    if (option_given(options, OPTION_LAYER))
        return FAIL(error, OGRSIM_ERROR_USAGE, "-sql names its own layer; drop -layer");
    const char *statement = option_text(options, OPTION_SQL, "");
    GByte *file = NULL;
    if (statement[0] == '@' && !VSIIngestFile(NULL, statement + 1, &file, NULL, LARGEST_SQL_FILE))
        return FAIL(error, OGRSIM_ERROR_IO, "-sql: cannot read %s", statement + 1);
    source->layer = GDALDatasetExecuteSQL(source->dataset, file ? (const char *)file : statement,
                                          NULL, option_text(options, OPTION_DIALECT, NULL));
    VSIFree(file);
    source->from_sql = source->layer != NULL;
    if (!source->layer)
        return FAIL(error, OGRSIM_ERROR_DATA, "-sql: %s",
                    trap_reason(&source->trap, "the statement gives no rows"));
    return OGRSIM_OK;
}

ogrsim_status layer_set_condition(OGRLayerH layer, enum option_id id, const char *condition,
                                  OGRFeatureDefnH fields, ogrsim_error *error)
{
    struct trap trap;
    trap_begin(&trap, NULL);
    bool valid = OGR_L_SetAttributeFilter(layer, condition) == OGRERR_NONE && !trap.failed;
    trap_end(&trap);
    if (valid)
        return OGRSIM_OK;
    struct buffer names = {0};
    buffer_append_text(&names, "FID");
    for (int i = 0; i < OGR_FD_GetFieldCount(fields); i++)
        buffer_format(&names, ", %s", OGR_Fld_GetNameRef(OGR_FD_GetFieldDefn(fields, i)));
    error_format(error, "-%s \"%s\": %s (the fields are %s)", option_name(id), condition,
                 trap_reason(&trap, "not a valid condition"), buffer_text(&names));
    buffer_free(&names);
    return OGRSIM_ERROR_USAGE;
}

static ogrsim_status set_filters(struct source *source, const struct source_request *request,
                                 ogrsim_error *error)
{
    OGREnvelope box;
    if (option_box(request->options, request->box, &box))
        OGR_L_SetSpatialFilterRect(source->layer, box.MinX, box.MinY, box.MaxX, box.MaxY);
    const char *condition = option_text(request->options, request->where, NULL);
    return condition ? layer_set_condition(source->layer, request->where, condition,
                                           OGR_L_GetLayerDefn(source->layer), error)
                     : OGRSIM_OK;
}

static ogrsim_status find_crs(OGRSpatialReferenceH own, const ogrsim_options *options,
                              enum option_id id, OGRSpatialReferenceH *crs, bool *swapped,
                              ogrsim_error *error)
{
    *swapped = false;
    if (option_given(options, id))
        return crs_from_option(options, id, crs, error);
    *crs = crs_adopt(own, swapped);
    return OGRSIM_OK;
}

static void warn_of_other_geometries(const struct source *source)
{
    OGRFeatureDefnH definition = OGR_L_GetLayerDefn(source->layer);
    if (OGR_FD_GetGeomFieldCount(definition) > 1)
        report_warning(source->trap.reporter,
                       "%s has several geometry columns, and only the first, '%s', is kept",
                       source->name, OGR_GFld_GetNameRef(OGR_FD_GetGeomFieldDefn(definition, 0)));
}

ogrsim_status source_open(struct source *source, const char *path, OGRLayerH layer,
                          const struct source_request *request, const struct reporter *reporter,
                          ogrsim_error *error)
{
    *source = (struct source){.name = source_name(path, layer), .layer = layer};
    trap_begin(&source->trap, reporter);
    ogrsim_status status = layer ? OGRSIM_OK : open_dataset(source, path, request, error);
    if (status == OGRSIM_OK && !layer)
        status = option_given(request->options, request->sql)
                     ? run_sql(source, request->options, error)
                     : layer_choose(source->dataset, source->name, request, &source->layer, error);
    if (status == OGRSIM_OK)
        status = find_crs(OGR_L_GetSpatialRef(source->layer), request->options, request->crs,
                          &source->crs, &source->swapped, error);
    if (status == OGRSIM_OK)
        status = set_filters(source, request, error);
    if (status != OGRSIM_OK)
        return status;
    warn_of_other_geometries(source);
    OGR_L_ResetReading(source->layer);
    if (source->trap.failed)
        report_warning(reporter, "GDAL: %s", source->trap.message);
    source->trap.failed = false;
    return OGRSIM_OK;
}

void source_close(struct source *source)
{
    if (source->from_sql)
        GDALDatasetReleaseResultSet(source->dataset, source->layer);
    if (source->dataset)
        GDALClose(source->dataset);
    crs_release(source->crs);
    scratch_remove(&source->scratch);
    trap_end(&source->trap);
}

int64_t source_expected_count(const struct source *source)
{
    return OGR_L_TestCapability(source->layer, OLCFastFeatureCount)
               ? OGR_L_GetFeatureCount(source->layer, FALSE)
               : -1;
}

ogrsim_status source_next(const struct source *source, int64_t read, OGRFeatureH *out,
                          ogrsim_error *error)
{
    *out = OGR_L_GetNextFeature(source->layer);
    /* NULL is both the end and a failure, and some drivers go on past what they cannot read. */
    if (source->trap.failed) {
        OGR_F_Destroy(*out);
        *out = NULL;
        return FAIL(error, OGRSIM_ERROR_IO, "cannot read %s after %" PRId64 " feature%s: %s",
                    source->name, read, plural((uint64_t)read), source->trap.message);
    }
    if (source->swapped && *out && OGR_F_GetGeometryRef(*out))
        OGR_G_SwapXY(OGR_F_GetGeometryRef(*out));
    return OGRSIM_OK;
}

ogrsim_status source_adopt_geometry(OGRGeometryH geometry, const ogrsim_options *options,
                                    enum option_id id, OGRGeometryH *copy,
                                    OGRSpatialReferenceH *crs, ogrsim_error *error)
{
    if (!geometry)
        return FAIL(error, OGRSIM_ERROR_USAGE, "a geometry is NULL");
    bool swapped;
    ogrsim_status status =
        find_crs(OGR_G_GetSpatialReference(geometry), options, id, crs, &swapped, error);
    *copy = OGR_G_Clone(geometry);
    if (!*copy)
        return fail_memory(error);
    if (swapped)
        OGR_G_SwapXY(*copy);
    return status;
}
