/* Opening and verifying an index. */
#include <inttypes.h>
#include <string.h>

#include <cpl_conv.h>

#include "index/build.h"
#include "index/header.h"

static ogrsim_status read_contents(ogrsim_index *index, const ogrsim_options *options,
                                   ogrsim_error *error)
{
    bool outdated = false;
    ogrsim_status status = header_read(index, &outdated, error);
    if (status != OGRSIM_OK || !outdated)
        return status;
    struct reporter reporter = options_reporter(options);
    report_warning(&reporter,
                   "%s was built by another release, so its shapes are measured again each time "
                   "that it is opened; build it again to save that",
                   index->name);
    reporter.handler = NULL;
    return index_make_searchable(index, options, &reporter, error);
}

static ogrsim_status open_file(const char *path, const ogrsim_options *options, ogrsim_index **out,
                               ogrsim_error *error)
{
    ogrsim_status status = index_create(path, NULL, out, error);
    if (status == OGRSIM_OK)
        status = container_open(&(*out)->container, path, error);
    return status == OGRSIM_OK ? read_contents(*out, options, error) : status;
}

static ogrsim_status refuse_source_options(const char *path, const ogrsim_options *options,
                                           ogrsim_error *error)
{
    for (enum option_id id = 0; id < OPTION_COUNT; id++) {
        if (option_row_of(id)->info.group == OGRSIM_GROUP_SOURCE && id != OPTION_STRICT &&
            option_given(options, id))
            return FAIL(error, OGRSIM_ERROR_USAGE,
                        "-%s is for reading a source, and %s is an index", option_name(id), path);
    }
    return OGRSIM_OK;
}

static ogrsim_status open_any(const char *path, const ogrsim_options *options, ogrsim_index **out,
                              ogrsim_error *error)
{
    /* What is named as an index gets an index's diagnosis, not that of a failed source. */
    if (!container_identify(path) && !EQUAL(CPLGetExtension(path), "ogrsim"))
        return index_build_temporary(path, options, out, error);
    ogrsim_status status = refuse_source_options(path, options, error);
    return status == OGRSIM_OK ? open_file(path, options, out, error) : status;
}

static ogrsim_status keep_if_open(ogrsim_status status, ogrsim_index **out)
{
    if (status != OGRSIM_OK) {
        ogrsim_index_close(*out);
        *out = NULL;
    }
    return status;
}

static ogrsim_status open_path(const char *path, bool any, const ogrsim_options *options,
                               ogrsim_index **out, ogrsim_error *error)
{
    *out = NULL;
    if (!path)
        return FAIL(error, OGRSIM_ERROR_USAGE, "opening an index needs a path");
    double start = clock_seconds();
    struct reporter reporter = options_reporter(options);
    struct trap trap;
    trap_begin(&trap, &reporter);
    ogrsim_status status = (any ? open_any : open_file)(path, options, out, error);
    trap_end(&trap);
    if (status == OGRSIM_OK)
        (*out)->open_seconds = clock_seconds() - start;
    return keep_if_open(status, out);
}

ogrsim_status ogrsim_index_open(const char *path, ogrsim_index **out, ogrsim_error *error)
{
    return open_path(path, false, NULL, out, error);
}

ogrsim_status ogrsim_index_open_source(const char *path, const ogrsim_options *options,
                                       ogrsim_index **out, ogrsim_error *error)
{
    return open_path(path, true, options, out, error);
}

ogrsim_status index_open_bytes(const void *bytes, size_t size, const char *name, ogrsim_index **out,
                               ogrsim_error *error)
{
    ogrsim_status status = index_create(name, NULL, out, error);
    if (status == OGRSIM_OK)
        status = container_view(&(*out)->container, bytes, size, name, error);
    if (status == OGRSIM_OK)
        status = read_contents(*out, NULL, error);
    return keep_if_open(status, out);
}

static const char *section_at(const ogrsim_index *index, const uint8_t *block)
{
    for (enum section_id id = 0; id < SECTION_COUNT; id++) {
        const struct section *section = &index->sections[id];
        if (section->container && block < section->data + section->size)
            return section_name(id);
    }
    return "last";
}

ogrsim_status ogrsim_index_verify(const ogrsim_index *index, const ogrsim_options *options,
                                  ogrsim_error *error)
{
    const struct container *container = &index->container;
    struct reporter whole = options_reporter(options);
    struct reporter reporter = report_stage(&whole, 0, 1, "Verifying");
    if (container->body && !container_padding_is_zero(container))
        return FAIL(error, OGRSIM_ERROR_DAMAGED,
                    "%s is damaged: its first block has stray bytes; build it again", index->name);
    uint64_t blocks = container->body_size / BLOCK_SIZE;
    ogrsim_status status = OGRSIM_OK;
    for (uint64_t block = 0; status == OGRSIM_OK && block < blocks; block++) {
        if (!container_check_block(container, block))
            return FAIL(error, OGRSIM_ERROR_DAMAGED,
                        "%s is damaged: the block at byte %" PRIu64
                        ", in or near its %s section, fails its checksum; build it again",
                        index->name, (block + 1) * BLOCK_SIZE,
                        section_at(index, container->body + block * BLOCK_SIZE));
        if (block % 1024 == 0 || block + 1 == blocks)
            status = report_progress(&reporter, (double)block + 1, (double)blocks, error);
    }
    return status;
}
