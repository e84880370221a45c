/* Entry points that belong to no handle. */
#include <stdlib.h>

#include "ogrsim.h"

const char *ogrsim_version(void)
{
    return OGRSIM_VERSION_TEXT;
}

void ogrsim_free(void *memory)
{
    free(memory);
}
