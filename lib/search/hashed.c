/* -method lsh. */
#include "search/finder.h"

void find_by_hash(struct finder *finder)
{
    finder_fail(finder, OGRSIM_ERROR_DAMAGED);
}

void hashing_destroy(struct hashing *hashing)
{
    (void)hashing;
}
