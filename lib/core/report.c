#include "core/report.h"

#include <stdarg.h>
#include <time.h>

#include <cpl_error.h>
#include <cpl_string.h>

#include "core/text.h"

enum { GDAL_WARNINGS_SHOWN = 5 };

struct reporter report_stage(const struct reporter *whole, double from, double to,
                             const char *stage)
{
    struct reporter part = *whole;
    part.from = whole->from + from * whole->span;
    part.span = (to - from) * whole->span;
    part.stage = stage;
    return part;
}

ogrsim_status report_progress(const struct reporter *reporter, double done, double total,
                              ogrsim_error *error)
{
    if (!reporter->progress)
        return OGRSIM_OK;
    double complete = reporter->from + reporter->span * (done < total ? done / total : 1);
    if (reporter->progress(complete, reporter->stage ? reporter->stage : "",
                           reporter->progress_data))
        return OGRSIM_OK;
    return FAIL(error, OGRSIM_ERROR_CANCELLED, "cancelled");
}

PRINTF_LIKE(3, 0)
static void report(const struct reporter *reporter, ogrsim_message_kind kind, const char *format,
                   va_list arguments)
{
    if (!reporter->handler)
        return;
    char text[MESSAGE_SIZE];
    text_format_line(text, sizeof text, format, arguments);
    reporter->handler(kind, text, reporter->handler_data);
}

void report_warning(const struct reporter *reporter, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    report(reporter, OGRSIM_MESSAGE_WARNING, format, arguments);
    va_end(arguments);
}

void report_summary(const struct reporter *reporter, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    report(reporter, OGRSIM_MESSAGE_SUMMARY, format, arguments);
    va_end(arguments);
}

double clock_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static void CPL_STDCALL catch_error(CPLErr kind, CPLErrorNum number, const char *message)
{
    (void)number;
    struct trap *trap = CPLGetErrorHandlerUserData();
    if (kind >= CE_Failure && !trap->failed) {
        trap->failed = true;
        CPLStrlcpy(trap->message, message, sizeof trap->message);
    } else if (kind == CE_Warning && trap->reporter && trap->warnings <= GDAL_WARNINGS_SHOWN) {
        bool too_many = ++trap->warnings > GDAL_WARNINGS_SHOWN;
        report_warning(trap->reporter, "GDAL: %s",
                       too_many ? "further warnings are not shown" : message);
    }
}

void trap_begin(struct trap *trap, const struct reporter *reporter)
{
    trap->reporter = reporter;
    trap->warnings = 0;
    trap->failed = false;
    CPLPushErrorHandlerEx(catch_error, trap);
    CPLSetCurrentErrorHandlerCatchDebug(FALSE);
}

void trap_end(struct trap *trap)
{
    CPLPopErrorHandler();
    /* Hosts such as Python read GDAL's last error, and would take a handled one for their own. */
    if (trap->failed)
        CPLErrorReset();
}

const char *trap_reason(const struct trap *trap, const char *fallback)
{
    return trap->failed ? trap->message : fallback;
}
