#include "io/sheet.h"

ogrsim_status sheet_open(const struct plan *plan, const ogrsim_options *options, struct sheet **out,
                         ogrsim_error *error)
{
    *out = NULL;
    if (option_given(options, OPTION_SHEET))
        return FAIL(error, OGRSIM_ERROR_USAGE, "-sheet cannot draw %s", plan->index->name);
    return OGRSIM_OK;
}

ogrsim_status sheet_add(struct sheet *sheet, const struct row *row, ogrsim_error *error)
{
    (void)row;
    return sheet_finish(sheet, error);
}

ogrsim_status sheet_finish(struct sheet *sheet, ogrsim_error *error)
{
    (void)sheet;
    (void)error;
    return OGRSIM_OK;
}

void sheet_close(struct sheet *sheet)
{
    (void)sheet;
}
