#include "lsh/family.h"

static const char *refuses(const struct measure *measure)
{
    (void)measure;
    return "is not in this build";
}

const struct lsh_family family_random_point = {
    .name = "random-point", .metrics = {&metric_turning_l1}, .refuses = refuses};

const struct lsh_family family_mean_reduce = {
    .name = "mean-reduce", .metrics = {&metric_turning_l1}, .refuses = refuses};

const struct lsh_family family_step_shift = {
    .name = "step-shift", .metrics = {&metric_turning_l1}, .refuses = refuses};
