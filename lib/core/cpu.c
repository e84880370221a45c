#include "core/cpu.h"

#include <cpl_conv.h>
#include <cpl_string.h>

bool cpu_has_avx2(void)
{
#ifdef OGRSIM_AVX2
    return __builtin_cpu_supports("avx2") &&
           CPLTestBoolean(CPLGetConfigOption("OGRSIM_SIMD", "YES"));
#else
    return false;
#endif
}
