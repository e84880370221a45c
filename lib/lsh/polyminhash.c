#include "lsh/family.h"

static const char *refuses(const struct measure *measure)
{
    (void)measure;
    return "is not in this build";
}

const struct lsh_family family_polyminhash = {
    .name = "polyminhash", .metrics = {&metric_jaccard}, .refuses = refuses};
