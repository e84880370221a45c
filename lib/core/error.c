#include "core/error.h"

#include <stdarg.h>
#include <stdlib.h>

#include "core/text.h"

ogrsim_error *ogrsim_error_create(void)
{
    return calloc(1, sizeof(ogrsim_error));
}

void ogrsim_error_destroy(ogrsim_error *error)
{
    free(error);
}

const char *ogrsim_error_message(const ogrsim_error *error)
{
    return error ? error->message : "";
}

void error_format(ogrsim_error *error, const char *format, ...)
{
    if (!error)
        return;
    ogrsim_error next; /* the arguments may include the old message */
    va_list arguments;
    va_start(arguments, format);
    text_format_line(next.message, sizeof next.message, format, arguments);
    va_end(arguments);
    *error = next;
}
