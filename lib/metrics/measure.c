#include "metrics/measure.h"

#include <string.h>

#include <cpl_string.h>

#include "core/text.h"

static const char *const difference_names[] = {"position", "size"}; /* by bit */
static const char *const surface_names[] = {"auto", "ground", "planar"};

struct ignore_text ignore_to_text(unsigned ignore)
{
    struct ignore_text list = {""};
    for (size_t bit = 0; bit < COUNT_OF(difference_names); bit++) {
        if (ignore >> bit & 1) {
            CPLStrlcat(list.text, list.text[0] ? "," : "", sizeof list.text);
            CPLStrlcat(list.text, difference_names[bit], sizeof list.text);
        }
    }
    return ignore ? list : (struct ignore_text){"none"};
}

static ogrsim_status parse_difference(const char *word, unsigned *ignore, ogrsim_error *error)
{
    struct suggestion suggestion = {.typed = word};
    for (size_t bit = 0; bit < COUNT_OF(difference_names); bit++) {
        if (text_same_word(word, difference_names[bit])) {
            *ignore |= 1U << bit;
            return OGRSIM_OK;
        }
        suggestion_offer(&suggestion, difference_names[bit]);
    }
    if (text_same_word(word, "none"))
        return FAIL(error, OGRSIM_ERROR_USAGE, "-ignore none cannot be listed with others");
    suggestion_offer(&suggestion, "none");
    return FAIL(error, OGRSIM_ERROR_USAGE, "-ignore does not know '%s'%s", word,
                suggestion_hint(&suggestion, ""));
}

/* Leaves `ignore` as it is if no option speaks of it. */
static ogrsim_status parse_ignore(const ogrsim_options *options, unsigned *ignore,
                                  ogrsim_error *error)
{
    bool in_place = option_given(options, OPTION_IN_PLACE);
    if (in_place || option_given(options, OPTION_IGNORE))
        *ignore = 0;
    if (text_same_word(option_text(options, OPTION_IGNORE, "none"), "none"))
        return OGRSIM_OK;
    if (in_place)
        return FAIL(error, OGRSIM_ERROR_USAGE, "-in_place means -ignore none; give one of them");
    char **words = option_split(options, OPTION_IGNORE);
    ogrsim_status status = OGRSIM_OK;
    if (CSLCount(words) == 0)
        status = FAIL(error, OGRSIM_ERROR_USAGE, "-ignore takes a list of differences, or none");
    for (int i = 0; status == OGRSIM_OK && words[i]; i++)
        status = parse_difference(words[i], ignore, error);
    CSLDestroy(words);
    return status;
}

/* Leaves `metric` as it is if no option names one. */
static ogrsim_status parse_metric(const ogrsim_options *options, const struct metric **metric,
                                  ogrsim_error *error)
{
    const char *name = option_text(options, OPTION_METRIC, (*metric)->name);
    struct suggestion suggestion = {.typed = name};
    for (size_t i = 0; metric_at(i); i++) {
        if (text_same_word(name, metric_at(i)->name)) {
            *metric = metric_at(i);
            return OGRSIM_OK;
        }
        suggestion_offer(&suggestion, metric_at(i)->name);
    }
    return FAIL(error, OGRSIM_ERROR_USAGE, "unknown -metric '%s'%s", name,
                suggestion_hint(&suggestion, ""));
}

ogrsim_status measure_from_options(struct measure *measure, const ogrsim_options *options,
                                   ogrsim_error *error)
{
    *measure = (struct measure){
        .metric = metric_at(0),
        .surface = (enum surface)option_choice(options, OPTION_MEASURE, SURFACE_AUTO),
        .simplify = option_number(options, OPTION_SIMPLIFY, 0),
        .segmentize = option_number(options, OPTION_SEGMENTIZE, 0),
        .explode = option_given(options, OPTION_EXPLODE),
    };
    ogrsim_status status = parse_metric(options, &measure->metric, error);
    const struct metric *metric = measure->metric;
    measure->ignore = metric->default_ignore;
    if (status == OGRSIM_OK)
        status = parse_ignore(options, &measure->ignore, error);
    if (status != OGRSIM_OK)
        return status;
    if (!(measure->ignore & ~metric->may_ignore))
        measure->matcher = metric->matcher(measure->ignore);
    if (!measure->matcher)
        return FAIL(error, OGRSIM_ERROR_USAGE, "-metric %s cannot have -ignore %s: %s",
                    metric->name, ignore_to_text(measure->ignore).text, metric->rule);
    return OGRSIM_OK;
}

static char **add_number(char **pairs, enum option_id id, double value)
{
    char text[32];
    CPLsnprintf(text, sizeof text, "%.15g", value);
    if (CPLAtof(text) != value)
        CPLsnprintf(text, sizeof text, "%.17g", value);
    return value > 0 ? CSLSetNameValue(pairs, option_name(id), text) : pairs;
}

char **measure_to_pairs(const struct measure *measure)
{
    char **pairs = CSLSetNameValue(NULL, option_name(OPTION_METRIC), measure->metric->name);
    pairs =
        CSLSetNameValue(pairs, option_name(OPTION_IGNORE), ignore_to_text(measure->ignore).text);
    pairs = CSLSetNameValue(pairs, option_name(OPTION_MEASURE), surface_names[measure->surface]);
    pairs = add_number(pairs, OPTION_SIMPLIFY, measure->simplify);
    pairs = add_number(pairs, OPTION_SEGMENTIZE, measure->segmentize);
    return measure->explode ? CSLSetNameValue(pairs, option_name(OPTION_EXPLODE), "YES") : pairs;
}

/* The first option that asks for something else than `measure`, or OPTION_COUNT. */
static enum option_id first_conflict(const struct measure *measure, OGRSpatialReferenceH crs,
                                     const ogrsim_options *options)
{
    enum surface surface = (enum surface)option_choice(options, OPTION_MEASURE, measure->surface);
    if (surface != measure->surface &&
        surface_is_ground(surface, crs) != surface_is_ground(measure->surface, crs))
        return OPTION_MEASURE;
    if (option_number(options, OPTION_SIMPLIFY, measure->simplify) != measure->simplify)
        return OPTION_SIMPLIFY;
    if (option_number(options, OPTION_SEGMENTIZE, measure->segmentize) != measure->segmentize)
        return OPTION_SEGMENTIZE;
    return option_given(options, OPTION_EXPLODE) && !measure->explode ? OPTION_EXPLODE
                                                                      : OPTION_COUNT;
}

ogrsim_status measure_check_options(const struct measure *measure, OGRSpatialReferenceH crs,
                                    const char *name, const ogrsim_options *options,
                                    ogrsim_error *error)
{
    const struct metric *metric = measure->metric;
    unsigned ignore = measure->ignore;
    ogrsim_status status = parse_metric(options, &metric, error);
    if (status == OGRSIM_OK)
        status = parse_ignore(options, &ignore, error);
    if (status != OGRSIM_OK)
        return status;
    enum option_id id = metric != measure->metric   ? OPTION_METRIC
                        : ignore != measure->ignore ? OPTION_IGNORE
                                                    : first_conflict(measure, crs, options);
    if (id == OPTION_COUNT)
        return OGRSIM_OK;
    char **pairs = measure_to_pairs(measure);
    const char *built = CSLFetchNameValue(pairs, option_name(id));
    bool in_place = id == OPTION_IGNORE && option_given(options, OPTION_IN_PLACE);
    error_format(error,
                 "%s was built %s -%s%s%s, which differs from the -%s given here; drop that "
                 "option, or build an index with it",
                 name, built ? "with" : "without", option_name(id), built ? " " : "",
                 built ? built : "", option_name(in_place ? OPTION_IN_PLACE : id));
    CSLDestroy(pairs);
    return OGRSIM_ERROR_USAGE;
}
