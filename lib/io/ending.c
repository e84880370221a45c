#include "io/ending.h"

#include <inttypes.h>
#include <string.h>

#include "core/files.h"
#include "io/decoder.h"
#include "io/drivers.h"

enum { CHUNK_SIZE = 1 << 18 };

struct json_scan {
    int64_t depth, texts;
    bool in_string, escaped;
};

static void scan_json(struct json_scan *scan, const char *at)
{
    while (*at) {
        if (scan->escaped) {
            scan->escaped = false;
            at++;
            continue;
        }
        at += strcspn(at, scan->in_string ? "\"\\" : "\"{}");
        scan->escaped = *at == '\\';
        scan->in_string ^= *at == '"';
        scan->texts += *at == '{' && scan->depth == 0;
        scan->depth += (*at == '{') - (*at == '}');
        at += *at != '\0';
    }
}

static ogrsim_status check_json(const char *path, const char *name, const struct reporter *reporter,
                                bool *several, ogrsim_error *error)
{
    struct decoder decoder;
    struct buffer text = {0};
    struct json_scan scan = {0};
    ogrsim_status status = decoder_open(&decoder, path, name, NULL, error);
    while (status == OGRSIM_OK && !decoder.ended) {
        text.size = 0;
        status = decoder_read(&decoder, CHUNK_SIZE, &text, error);
        scan_json(&scan, buffer_text(&text));
        if (status == OGRSIM_OK)
            status = report_progress(reporter, 0, 1, error);
    }
    buffer_free(&text);
    decoder_close(&decoder);
    *several = scan.texts > 1;
    if (status == OGRSIM_OK && (scan.depth > 0 || scan.in_string))
        return FAIL(error, OGRSIM_ERROR_DATA,
                    "%s ends early: its JSON text %" PRId64 " is cut short", name, scan.texts);
    return status;
}

static ogrsim_status check_dxf(const char *path, const char *name, ogrsim_error *error)
{
    char tail[4096];
    size_t size = sizeof tail;
    VSILFILE *file = VSIFOpenL(path, "rb");
    if (!file)
        return OGRSIM_OK;
    VSIFSeekL(file, 0, SEEK_END);
    vsi_l_offset end = VSIFTellL(file);
    VSIFSeekL(file, end > size ? end - size : 0, SEEK_SET);
    size = VSIFReadL(tail, 1, size, file);
    VSIFCloseL(file);
    if (memmem(tail, size, "EOF", 3))
        return OGRSIM_OK;
    return FAIL(error, OGRSIM_ERROR_DATA, "%s ends early: it lacks the EOF of a DXF file", name);
}

ogrsim_status ending_check_file(GDALDatasetH dataset, const char *path, const char *name,
                                const struct reporter *reporter, bool *sequence,
                                ogrsim_error *error)
{
    GDALDriverH driver = GDALGetDatasetDriver(dataset);
    VSIStatBufL facts;
    bool several = false;
    ogrsim_status status = OGRSIM_OK;
    if (driver_is(driver, "DXF"))
        status = check_dxf(path, name, error);
    else if ((driver_is(driver, "GeoJSON") || driver_is(driver, "GeoJSONSeq")) &&
             VSIStatExL(path, &facts, VSI_STAT_EXISTS_FLAG) == 0)
        status = check_json(path, name, reporter, &several, error);
    *sequence = several && driver_is(driver, "GeoJSON");
    return status;
}

static int64_t count_by_reading(OGRLayerH layer)
{
    int64_t count = 0;
    OGR_L_ResetReading(layer);
    for (OGRFeatureH feature; (feature = OGR_L_GetNextFeature(layer)); count++)
        OGR_F_Destroy(feature);
    return count;
}

ogrsim_status ending_check_count(GDALDatasetH dataset, int64_t read, const char *name,
                                 ogrsim_error *error)
{
    if (!driver_is(GDALGetDatasetDriver(dataset), "FlatGeobuf") ||
        GDALDatasetGetLayerCount(dataset) != 1)
        return OGRSIM_OK;
    OGRLayerH layer = GDALDatasetGetLayer(dataset, 0);
    /* A box is there to spare the reading of the whole file. */
    if (OGR_L_GetSpatialFilter(layer))
        return OGRSIM_OK;
    OGR_L_SetAttributeFilter(layer, NULL);
    int64_t stated = OGR_L_GetFeatureCount(layer, FALSE);
    if (stated > 0 && read < 0)
        read = count_by_reading(layer);
    if (stated > 0 && read < stated)
        return FAIL(error, OGRSIM_ERROR_DATA,
                    "%s ends early: it has %" PRId64 " of its %" PRId64 " features", name, read,
                    stated);
    return OGRSIM_OK;
}
